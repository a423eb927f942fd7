# The libraries are apart from the command because the tests link them too.
add_library(adversarial STATIC adversarial.c)
target_link_libraries(adversarial PUBLIC app_common)

add_library(conformance STATIC
  check/calls.c check/crowding.c check/extremes.c check/growth.c check/history.c check/limits.c
  check/linearizable.c check/model.c check/races.c check/repeats.c check/support.c check/tickets.c
  check/write_race.c)
target_link_libraries(conformance PUBLIC adversarial)

add_library(benchmarks STATIC
  bench/aging.c bench/cache.c bench/chart.c bench/fill.c bench/growth.c bench/joins.c
  bench/line_counter.c bench/probes.c bench/report.c bench/results.c bench/rig.c
  bench/throughput.c bench/untimed.c bench/workload.c bench/ycsb.c)
target_link_libraries(benchmarks PUBLIC adversarial app_cache)

add_executable(warpspeed_command main.c list.c check/command.c bench/command.c)
set_target_properties(warpspeed_command PROPERTIES OUTPUT_NAME warpspeed)
target_link_libraries(warpspeed_command PRIVATE conformance benchmarks)
install(TARGETS warpspeed_command DESTINATION bin)
