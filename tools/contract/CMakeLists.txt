add_library(app_tensor STATIC tensor.c tensor_fields.c tensor_header.c)
target_link_libraries(app_tensor PUBLIC app_common)

add_executable(ws-contract contraction.c main.c result_file.c)
target_link_libraries(ws-contract PRIVATE app_tensor)
if(WARPSPEED_HAS_CUDA)
  warpspeed_add_kernel(ws-contract contract_image kernel.cu)
endif()
install(TARGETS ws-contract DESTINATION bin)
