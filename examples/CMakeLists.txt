find_package(ZLIB REQUIRED)

add_library(app_common STATIC common/cli.c common/line_reader.c common/output_file.c
                              common/progress.c common/tables.c)
target_include_directories(app_common PUBLIC .)
target_link_libraries(app_common PUBLIC warpspeed Threads::Threads PRIVATE ZLIB::ZLIB)
target_compile_definitions(app_common PUBLIC HAS_KERNELS=$<BOOL:${WARPSPEED_HAS_CUDA}>)

add_executable(ws-first first.c)
target_link_libraries(ws-first PRIVATE warpspeed)

add_library(app_kmer STATIC kmer/options.c kmer/report.c kmer/sequence_reader.c kmer/source.c)
target_link_libraries(app_kmer PUBLIC app_common)
add_executable(ws-kmer kmer/main.c)
target_link_libraries(ws-kmer PRIVATE app_kmer)

add_library(app_cache STATIC cache/cache.c)
target_link_libraries(app_cache PUBLIC app_common)
add_executable(ws-cache cache/main.c)
target_link_libraries(ws-cache PRIVATE app_cache)

add_executable(ws-contract contract/contraction.c contract/main.c contract/tensor.c contract/tuples.c)
target_link_libraries(ws-contract PRIVATE app_common)

install(TARGETS ws-kmer ws-cache ws-contract DESTINATION bin)

if(WARPSPEED_HAS_CUDA)
  add_executable(ws-first-kernel first_kernel.c)
  target_link_libraries(ws-first-kernel PRIVATE warpspeed)
  warpspeed_add_kernel(ws-first-kernel digits_image first_kernel.cu)
  warpspeed_add_kernel(app_cache cache_image cache/kernel.cu "-I${CMAKE_CURRENT_SOURCE_DIR}")
  warpspeed_add_kernel(ws-contract contract_image contract/kernel.cu "-I${CMAKE_CURRENT_SOURCE_DIR}")
endif()

if(TARGET warpspeed_mpi)
  add_executable(ws-kmer-mpi kmer/main_mpi.c)
  target_link_libraries(ws-kmer-mpi PRIVATE app_kmer warpspeed_mpi)
  install(TARGETS ws-kmer-mpi DESTINATION bin)
endif()
