add_library(app_kmer STATIC clean_lines.c counting.c estimate.c letters.c loads.c options.c parsing.c
                            report.c saved_counts.c scan.c sequence_reader.c source.c window.c)
target_link_libraries(app_kmer PUBLIC app_common)

add_executable(ws-kmer main.c queries.c)
target_link_libraries(ws-kmer PRIVATE app_kmer)
install(TARGETS ws-kmer DESTINATION bin)

if(TARGET warpspeed_mpi)
  add_executable(ws-kmer-mpi main_mpi.c)
  target_link_libraries(ws-kmer-mpi PRIVATE app_kmer warpspeed_mpi)
  install(TARGETS ws-kmer-mpi DESTINATION bin)
endif()
