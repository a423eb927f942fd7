# For test builds that differ from another only in their host code, by a sanitizer or a C compiler.
# In place of running nvcc, they copy what it made in the build that WARPSPEED_DEVICE_CODE_FROM names.
function(_warpspeed_nvcc output source)
  file(RELATIVE_PATH place "${PROJECT_BINARY_DIR}" "${output}")
  add_custom_command(
    OUTPUT "${output}"
    COMMAND "${CMAKE_COMMAND}" -E copy "${WARPSPEED_DEVICE_CODE_FROM}/${place}" "${output}"
    DEPENDS "${WARPSPEED_DEVICE_CODE_FROM}/${place}"
    VERBATIM)
endfunction()
