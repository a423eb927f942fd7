# linear_plugin and compiled_in.cu are to be built against an installed WarpSpeed.
foreach(example first join vectors words)
  add_executable(ws-${example} ${example}.c)
  target_link_libraries(ws-${example} PRIVATE warpspeed)
endforeach()

if(WARPSPEED_HAS_CUDA)
  add_executable(ws-first-kernel first_kernel.c)
  target_link_libraries(ws-first-kernel PRIVATE warpspeed)
  warpspeed_add_kernel(ws-first-kernel digits_image first_kernel.cu)
endif()
