find_path(INIH_INCLUDE_DIR ini.h PATH_SUFFIXES inih)
find_library(INIH_LIBRARY inih)
if(NOT INIH_INCLUDE_DIR OR NOT INIH_LIBRARY)
  message(FATAL_ERROR "WarpSpeed needs inih; on Debian or Ubuntu, install libinih-dev")
endif()

add_library(warpspeed SHARED
  error.c thread_state.c
  system/crc32.c system/file_stamp.c system/forks.c system/interrupt.c system/regular_file.c
  system/replace.c system/seeds.c system/unwinding.c system/version.c
  cpu/backend.c cpu/count.c cpu/export.c cpu/futex.c cpu/ledger.c cpu/memory.c cpu/numa.c cpu/pool.c
  cpu/quota.c cpu/sharing.c cpu/topology.c
  registry/entries.c registry/ini_file.c registry/isa.c registry/library.c registry/list.c
  registry/mapping.c registry/plugin_file.c registry/registry.c registry/text_file.c
  table/batches.c table/callback.c table/export.c table/forked.c table/gate.c table/generations.c
  table/growing_calls.c table/growing_launch.c table/growing_share.c table/growth.c
  table/internal.c table/kernels.c table/memory.c table/metadata.c table/move.c table/new_pairs.c
  table/open.c table/rebuild.c table/refusals.c table/schedule.c table/shares.c table/single_calls.c
  table/storage.c table/streams.c table/whole_table.c
  steps/convert.c steps/workspace.c
  dictionary/calls.c dictionary/eviction.c dictionary/find.c dictionary/groups.c dictionary/hashes.c
  dictionary/insert.c dictionary/key_checks.c dictionary/key_copy.c dictionary/key_input.c
  dictionary/keyed_call.c dictionary/load.c
  dictionary/locks.c dictionary/memo.c dictionary/memo_digits.c dictionary/memo_records.c
  dictionary/memo_runs.c
  dictionary/number_once.c dictionary/numberer.c dictionary/numbering.c dictionary/open.c
  dictionary/pieces.c dictionary/ranking.c dictionary/save.c dictionary/sections.c dictionary/staging.c
  dictionary/store.c dictionary/totals.c
  join/build.c join/probe.c
  snapshot/load.c snapshot/reader.c snapshot/save.c)
add_library(warpspeed::warpspeed ALIAS warpspeed)
if(WARPSPEED_HAS_CUDA)
  target_sources(warpspeed PRIVATE
    cuda/allocator.c cuda/backend.c cuda/compiler.c cuda/cuda_table.c cuda/device.c cuda/disk_cache.c
    cuda/driver.c cuda/export.c cuda/hosted.c cuda/image.c cuda/kernel.c cuda/linker.c cuda/memory.c
    cuda/module.c cuda/nvjitlink.c cuda/nvrtc.c cuda/places.c cuda/ptx_join.c cuda/staging.c
    cuda/streams.c cuda/toolkit.c cuda/transfer.c)
  foreach(header base types device) # for NVRTC
    _warpspeed_embed(warpspeed ws_header_${header} "${WARPSPEED_ABI_DIR}/warpspeed/${header}.h")
  endforeach()
  foreach(flags 16 17 18 19 48 49 50 51) # WS_FLAG_RELAXED, with any of the three promises
    _warpspeed_relocatable(warpspeed ws_flags_${flags} "${CMAKE_CURRENT_SOURCE_DIR}/cuda/fixed_flags.cu"
                           -DWS_FIXED_FLAGS=${flags})
  endforeach()
  _warpspeed_whole_kernels(warpspeed "${CMAKE_CURRENT_SOURCE_DIR}/steps/kernel.cu" "${WARPSPEED_MACHINE_CODE}")
  target_compile_definitions(warpspeed PRIVATE WS_HAS_CUDA=1)
  target_include_directories(warpspeed SYSTEM PRIVATE "${WARPSPEED_CUDA_INCLUDE_DIR}")
else()
  target_sources(warpspeed PRIVATE cuda/absent.c)
endif()
target_include_directories(warpspeed
  PUBLIC "$<BUILD_INTERFACE:${WARPSPEED_ABI_DIR}>" $<INSTALL_INTERFACE:include>
  PRIVATE "${PROJECT_SOURCE_DIR}" "${INIH_INCLUDE_DIR}")
target_link_libraries(warpspeed PRIVATE "${INIH_LIBRARY}" Threads::Threads ${CMAKE_DL_LIBS})
target_compile_options(warpspeed PRIVATE $<$<CONFIG:>:-O2> -fasynchronous-unwind-tables)
# A memo's loops are a few instructions long, and one that straddles two cache lines costs a tenth.
set_source_files_properties(dictionary/key_checks.c dictionary/key_input.c dictionary/memo_records.c
                            PROPERTIES COMPILE_OPTIONS -falign-loops=64)
# It is never unloaded, since its workers and caches outlast any table.
target_link_options(warpspeed PRIVATE "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map"
                                      LINKER:-z,nodelete)
# A run path would be searched for libcuda.so.1 before the system's folders.
set_target_properties(warpspeed PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR} INSTALL_RPATH "")
# Linking the library is enough to get the designs that it opens.
add_dependencies(warpspeed warpspeed_plugins)
install(TARGETS warpspeed EXPORT warpspeed DESTINATION lib)
