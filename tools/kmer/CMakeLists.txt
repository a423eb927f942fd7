add_library(app_kmer STATIC counting.c estimate.c loads.c options.c report.c saved_counts.c
                            sequence_reader.c source.c)
target_link_libraries(app_kmer PUBLIC app_common)

add_executable(ws-kmer main.c queries.c)
target_link_libraries(ws-kmer PRIVATE app_kmer)
install(TARGETS ws-kmer DESTINATION bin)

if(TARGET warpspeed_mpi)
  add_executable(ws-kmer-mpi main_mpi.c)
  target_link_libraries(ws-kmer-mpi PRIVATE app_kmer warpspeed_mpi)
  install(TARGETS ws-kmer-mpi DESTINATION bin)
endif()
