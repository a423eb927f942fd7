add_library(gpusim SHARED
  ptx_body.c ptx_cache.c ptx_calls.c ptx_declarations.c ptx_decode.c ptx_names.c ptx_parse.c
  ptx_tokens.c
  access.c block.c floats.c lane.c meetings.c scheduler.c weak_memory.c
  allocations.c common.c counters.c driver.c graphs.c lookup.c memory.c modules.c pools.c queue.c
  streams.c)
set_source_files_properties(floats.c PROPERTIES COMPILE_OPTIONS -frounding-math)
target_include_directories(gpusim SYSTEM PRIVATE "${WARPSPEED_CUDA_INCLUDE_DIR}")
target_link_libraries(gpusim PRIVATE Threads::Threads m ${CMAKE_DL_LIBS})
set_target_properties(gpusim PROPERTIES OUTPUT_NAME cuda SOVERSION 1
                                        LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/gpusim")
