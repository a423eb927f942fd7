# linear_plugin is a project of its own, to be built against an installed WarpSpeed.
add_executable(ws-first first.c)
target_link_libraries(ws-first PRIVATE warpspeed)

if(WARPSPEED_HAS_CUDA)
  add_executable(ws-first-kernel first_kernel.c)
  target_link_libraries(ws-first-kernel PRIVATE warpspeed)
  warpspeed_add_kernel(ws-first-kernel digits_image first_kernel.cu)
endif()
