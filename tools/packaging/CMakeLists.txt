# What is installed beside the targets, and the packages. Every path is relative to the tree, so
# that it can be moved.
include(CMakePackageConfigHelpers)

install(DIRECTORY "${PROJECT_SOURCE_DIR}/abi/warpspeed" DESTINATION include)
install(DIRECTORY "${PROJECT_SOURCE_DIR}/core" DESTINATION include/warpspeed/kit)
install(DIRECTORY "${PROJECT_SOURCE_DIR}/docs" DESTINATION share/doc/warpspeed)
install(FILES "${PROJECT_SOURCE_DIR}/README.md" "${PROJECT_SOURCE_DIR}/LICENSE"
        DESTINATION share/doc/warpspeed)
install(DIRECTORY "${PROJECT_SOURCE_DIR}/examples/linear_plugin"
        DESTINATION share/doc/warpspeed/examples)

install(EXPORT warpspeed NAMESPACE warpspeed:: FILE warpspeed-targets.cmake
        DESTINATION lib/cmake/warpspeed)
write_basic_package_version_file(warpspeed-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES warpspeed-config.cmake "${CMAKE_CURRENT_BINARY_DIR}/warpspeed-config-version.cmake"
        DESTINATION lib/cmake/warpspeed)
configure_file(warpspeed.pc.in warpspeed.pc @ONLY)
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/warpspeed.pc" DESTINATION lib/pkgconfig)

foreach(row IN LISTS WARPSPEED_DESIGNS)
  string(REGEX MATCH "^[^:]+" name "${row}")
  if(TARGET ws_${name}.static AND NOT SKBUILD)
    set_target_properties(ws_${name}.static PROPERTIES EXCLUDE_FROM_ALL OFF)
    get_target_property(header ws_${name}.static WARPSPEED_HEADER)
    install(FILES "${header}" DESTINATION include/warpspeed/designs)
    install(TARGETS ws_${name}.static EXPORT warpspeed DESTINATION lib)
    configure_file(warpspeed-design.pc.in warpspeed-${name}.pc @ONLY)
    install(FILES "${CMAKE_CURRENT_BINARY_DIR}/warpspeed-${name}.pc" DESTINATION lib/pkgconfig)
  endif()
endforeach()

if(TARGET warpspeed_mpi)
  install(EXPORT warpspeed_mpi NAMESPACE warpspeed:: FILE warpspeed-mpi-targets.cmake
          DESTINATION lib/cmake/warpspeed)
  configure_file(warpspeed-mpi.pc.in warpspeed-mpi.pc @ONLY)
  install(FILES "${CMAKE_CURRENT_BINARY_DIR}/warpspeed-mpi.pc" DESTINATION lib/pkgconfig)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS openmpi-bin)
endif()

set(CPACK_GENERATOR TGZ)
find_program(DPKG dpkg)
if(DPKG)
  list(APPEND CPACK_GENERATOR DEB)
  execute_process(COMMAND getconf GNU_LIBC_VERSION OUTPUT_VARIABLE libc)
  string(REGEX MATCH "[0-9.]+" libc "${libc}")
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libc6 (>= ${libc}), libinih1, zlib1g, libbz2-1.0, liblzma5, libzstd1")
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libisal2)
endif()
set(CPACK_PACKAGE_DIRECTORY "${PROJECT_BINARY_DIR}/packages")
set(CPACK_PACKAGE_FILE_NAME "warpspeed-${PROJECT_VERSION}-${CMAKE_SYSTEM_PROCESSOR}")
set(CPACK_PACKAGE_CONTACT "The WarpSpeed authors")
set(CPACK_PACKAGE_DESCRIPTION "Eleven hash table designs as plugins behind one C ABI, with tools.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION libs)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA "${CMAKE_CURRENT_SOURCE_DIR}/triggers")
include(CPack)
