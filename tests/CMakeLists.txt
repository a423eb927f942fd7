find_package(PkgConfig REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(CRITERION REQUIRED IMPORTED_TARGET criterion)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
include_directories(.)

add_library(long_batches STATIC table/long_batches.c concurrency/long_race.c
                                dictionary/model.c dictionary/samples.c dictionary/sharing.c)
target_link_libraries(long_batches PUBLIC conformance)

add_executable(stress programs/stress.c)
target_link_libraries(stress PRIVATE long_batches)

add_executable(read_only programs/read_only.c)
target_link_libraries(read_only PRIVATE app_common ${CMAKE_DL_LIBS})

add_library(broken MODULE programs/broken_plugin.c)
set_target_properties(broken PROPERTIES PREFIX "")
target_include_directories(broken PRIVATE "${PROJECT_SOURCE_DIR}" "${WARPSPEED_ABI_DIR}")
target_compile_definitions(broken PRIVATE "GOOD_PLUGIN=\"${WARPSPEED_PLUGIN_DIR}/ws_double.so\"")
target_link_libraries(broken PRIVATE ${CMAKE_DL_LIBS})

add_executable(suites
  support/choosing.c support/files.c support/main.c support/summary.c support/targets.c
  support/tiers.c
  table/churn.c table/conformance.c table/crowding.c table/growth.c table/hot_keys.c table/large.c
  table/probes.c table/sharing.c table/specialised.c
  index/columns.c index/conversion.c index/grouping.c index/joins.c index/numbering.c
  index/resuming.c index/resumed_work.c
  dictionary/files.c dictionary/groups.c dictionary/properties.c dictionary/refusals.c
  loader/arguments.c loader/broken_plugins.c loader/metadata.c loader/registry.c loader/snapshots.c
  process/interrupts.c process/resources.c ../loader/cpu/quota.c
  concurrency/stalled_growth.c concurrency/stalled_writer.c concurrency/store_order.c
  apps/bench.c apps/cache.c apps/contract.c apps/files.c apps/inputs.c apps/kmer.c
  apps/kmer_threads.c apps/saved_counts.c)
target_link_libraries(suites PRIVATE long_batches benchmarks PkgConfig::CRITERION ZLIB::ZLIB ${CMAKE_DL_LIBS})
target_compile_definitions(suites PRIVATE "BUILD_DIR=\"${PROJECT_BINARY_DIR}\""
                                          "SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\"")
add_dependencies(suites read_only)
# Criterion's macros define functions with no prototypes.
target_compile_options(suites PRIVATE -Wno-missing-prototypes)

if(WARPSPEED_HAS_CUDA)
  target_sources(suites PRIVATE cuda/allocator.c cuda/backend.c cuda/building.c cuda/device_calls.c
                                cuda/growth.c cuda/guest.c cuda/keeping.c cuda/litmus.c cuda/simulator.c
                                cuda/simulator_counts.c cuda/small_kernels.c cuda/streams.c)
  target_include_directories(suites SYSTEM PRIVATE "${WARPSPEED_CUDA_INCLUDE_DIR}")
  target_compile_definitions(suites PRIVATE "PTXAS=\"${nvcc_dir}/ptxas\"" "NVCC=\"${WARPSPEED_NVCC}\"")
  warpspeed_add_kernel(suites test_image cuda/test_kernels.cu)
  warpspeed_add_kernel(suites refusal_image cuda/refusal_kernel.cu)
  warpspeed_add_kernel(suites unresolved_image cuda/unresolved_kernel.cu)
endif()

# The rest replaces malloc, switches stacks, forks beside threads, starts MPI or is built outside
# the tree, none of which a sanitizer follows.
if(WARPSPEED_SANITIZE)
  return()
endif()

# What only the long tier needs, which takes as long to compile as the product.
add_custom_target(long_test_parts)
include(mutants.cmake)
target_sources(suites PRIVATE concurrency/batch_churn.c concurrency/device_order.c
                              concurrency/emptied_bucket.c concurrency/explore.c
                              concurrency/growth_protocol.c concurrency/interleaver.c
                              concurrency/interleavings.c loader/faults.c table/frozen_design.c)

target_sources(suites PRIVATE process/forks.c process/upsets.c)
add_executable(starved programs/starved.c)
target_include_directories(starved PRIVATE "${WARPSPEED_ABI_DIR}")
target_compile_options(starved PRIVATE -fno-builtin)
target_link_libraries(starved PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
add_executable(unruly programs/unruly.c)
target_link_libraries(unruly PRIVATE conformance)
enable_language(CXX)
add_executable(throwing programs/throwing.cc)
target_link_libraries(throwing PRIVATE warpspeed)

add_executable(growth_histories programs/growth_histories.c concurrency/interleaver.c)
target_link_libraries(growth_histories PRIVATE conformance)

target_sources(suites PRIVATE table/scheduling.c)
# A program that is linked with the library's objects, and stands in for the functions after WRAPS.
function(add_inside_program name)
  cmake_parse_arguments(PARSE_ARGV 1 given "" "" "OBJECTS;WRAPS")
  add_executable(${name} programs/${name}.c $<TARGET_OBJECTS:warpspeed> ${given_OBJECTS})
  target_link_libraries(${name} PRIVATE app_kmer "${INIH_LIBRARY}" ${CMAKE_DL_LIBS})
  list(TRANSFORM given_WRAPS PREPEND LINKER:--wrap=)
  target_link_options(${name} PRIVATE ${given_WRAPS})
endfunction()
add_inside_program(scheduling WRAPS schedule_batch supply_of pool_post gate_end_help)
add_inside_program(large_machine WRAPS sched_getcpu sched_getaffinity syscall pool_post futex_wake)
add_inside_program(serial_shares OBJECTS $<TARGET_OBJECTS:ws-kmer>
                   WRAPS main pool_post run_on_threads claim_segment parse_in_turn)

# Built from the released headers, so it knows nothing of growth.
add_library(released_list MODULE frozen/v1/plugin.c)
target_include_directories(released_list PRIVATE frozen/v1)
set_target_properties(released_list PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

warpspeed_add_plugin(wide SOURCE ../plugins/iceberg/iceberg.c SLOTS 32 TILE 2 PTX_ONLY ON_REQUEST)
warpspeed_add_plugin(moving SOURCE ../plugins/cuckoo/cuckoo.c SLOTS 16 TILE 8 PTX_ONLY ON_REQUEST)
add_dependencies(long_test_parts ws_wide ws_moving)
set_target_properties(ws_wide ws_moving ws_wide.portable ws_moving.portable
                      PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

add_executable(faults programs/faults.c dictionary/resumed_calls.c index/resumed_work.c)
target_link_libraries(faults PRIVATE long_batches ${CMAKE_DL_LIBS})
target_compile_options(faults PRIVATE -fno-builtin)
if(WARPSPEED_HAS_CUDA)
  target_sources(suites PRIVATE cuda/call_counts.c cuda/costs.c cuda/versions.c cuda/whole_calls.c
                                dictionary/costs.c kit/releases.c)
  warpspeed_add_kernel(suites history_image concurrency/history_kernels.cu)
  warpspeed_add_kernel(suites order_image concurrency/order_kernels.cu)
  add_executable(gpu_costs programs/gpu_costs.c)
  target_link_libraries(gpu_costs PRIVATE conformance ${CMAKE_DL_LIBS})
  warpspeed_add_kernel(gpu_costs cost_image programs/cost_kernels.cu)
  add_executable(call_costs programs/call_costs.c cuda/call_counts.c)
  target_link_libraries(call_costs PRIVATE conformance ${CMAKE_DL_LIBS})
  warpspeed_add_kernel(faults test_image cuda/test_kernels.cu)
endif()

if(TARGET warpspeed_mpi)
  add_executable(sharded programs/sharded.c)
  target_link_libraries(sharded PRIVATE conformance warpspeed_mpi)
  target_sources(suites PRIVATE apps/mpi.c)
endif()
