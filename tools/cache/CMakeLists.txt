# A library too, since `warpspeed bench cache` runs it.
add_library(app_cache STATIC cache.c trace.c trace_layout.c)
target_link_libraries(app_cache PUBLIC app_common)
if(WARPSPEED_HAS_CUDA)
  warpspeed_add_kernel(app_cache cache_image kernel.cu)
endif()

add_executable(ws-cache main.c row_cache.c)
target_link_libraries(ws-cache PRIVATE app_cache)
install(TARGETS ws-cache DESTINATION bin)
