add_library(gpusim SHARED allocations.c common.c counters.c driver.c lane.c ptx_decode.c ptx_parse.c
                          scheduler.c streams.c warp.c weak_memory.c)
target_include_directories(gpusim SYSTEM PRIVATE "${WARPSPEED_CUDA_INCLUDE_DIR}")
target_link_libraries(gpusim PRIVATE Threads::Threads)
set_target_properties(gpusim PROPERTIES OUTPUT_NAME cuda SOVERSION 1
                                        LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/gpusim")
