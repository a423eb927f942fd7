# Plugins and libraries with one fault each, which the concurrency tests must catch. A mutant is a design with one
# file shadowed by an edited copy, so the product has no code for them.

# Sets `shadow` to a folder of edited files. ARGN is triples of a file, the text to find in it, and
# its replacement, with @ for a semicolon.
function(write_shadow mutant)
  set(shadow "${CMAKE_CURRENT_BINARY_DIR}/mutants/${mutant}")
  set(shadow "${shadow}" PARENT_SCOPE)
  file(MAKE_DIRECTORY "${shadow}")
  while(ARGN)
    list(POP_FRONT ARGN file old new)
    string(REPLACE @ ";" old "${old}")
    string(REPLACE @ ";" new "${new}")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/${file}")
    file(READ "${PROJECT_SOURCE_DIR}/${file}" original)
    string(REPLACE "${old}" "${new}" edited "${original}")
    if(edited STREQUAL original)
      message(FATAL_ERROR "mutant ${mutant}: ${file} no longer has: ${old}")
    endif()
    string(REGEX REPLACE "^plugins/[^/]*/" "" file "${file}")
    file(WRITE "${shadow}.next" "${edited}")
    configure_file("${shadow}.next" "${shadow}/${file}" COPYONLY)
  endwhile()
endfunction()

# DEVICE_CODE is CPU_ONLY, PTX_ONLY, or ALL for the entry points too, which are slow to compile.
function(add_mutant mutant row device_code)
  write_shadow(${mutant} ${ARGN})
  unpack_design(${row})
  list(APPEND design ${device_code})
  list(REMOVE_ITEM design ALL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS OFF)
  set(WARPSPEED_MACHINE_CODE "") # which the simulator would refuse
  warpspeed_add_plugin(${mutant} ${design} OBSERVED ON_REQUEST INCLUDE "${shadow}"
                       OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/mutants")
  add_dependencies(long_test_parts ws_${mutant})
  # A mutant is caught within moments, so its time goes in compiling.
  target_compile_options(ws_${mutant}.portable PRIVATE -O1)
  if(runs_only_on_cuda) # so the unedited design's host code will do
    set_target_properties(ws_${mutant} PROPERTIES LINK_LIBRARIES ws_${name}.observed.portable)
  endif()
endfunction()

# For tests/kit/releases.c.
function(add_kit_mutant mutant)
  write_shadow(${mutant} ${ARGN})
  _warpspeed_nvcc("${shadow}.ptx" "${CMAKE_CURRENT_SOURCE_DIR}/kit/release_kernels.cu" -ptx
                  -arch=compute_75 "-I${shadow}" -DWS_SLOTS=15 -DWS_TILE=1)
  target_sources(long_test_parts PRIVATE "${shadow}.ptx")
endfunction()

set(tagged double_meta:double:28:4)
set(marked double:double:15:2)
set(moving cuckoo:cuckoo:15:2)
set(linked chaining:chaining:7:2)
set(flat flat:flat:4:1:64:64)
set(flat32 flat32:flat:8:1:32:32)

add_mutant(no_lock ${marked} ALL
  core/lock.h "return WS_RESHAPES || !(t->flags & WS_FLAG_PHASED)" "return t->flags & WS_FLAG_PHASED")

add_mutant(halves ${marked} ALL
  core/cpu/portable.h "    ws_pair_bits desired = (ws_pair_bits)value << 64 | key@"
    "ws_word_store(t, &slot->key, key)@ ws_pair_bits desired = (ws_pair_bits)value << 64 | key@"
  core/cuda/writes.cuh "if (ws_merges_in_place(t)) {" "if (t->buckets > 0) {")

add_mutant(no_recheck ${moving} PTX_ONLY
  core/locked_operations.h "if (!WS_RESHAPES || t->no_writers)" "if (t->buckets > 0)")

add_mutant(blind_shortcut p2_meta:p2:28:4 ALL
  plugins/p2/p2.c "return ws_may_be_away(t, p, walk)"
    "return !ws_home_takes_key(ws_free_slots(t, p.home))")

add_mutant(silent_unlink ${linked} PTX_ONLY
  plugins/chaining/chaining.c "ws_bump_version(t, p.home)@" "(void)t@")

# This one has no fault. Its pool is of a few nodes, so that keys spill in the tests' tiny tables.
add_mutant(small_pool ${linked} PTX_ONLY
  plugins/chaining/chaining.c "spare = ~ws_word_load" "spare = 1 & ~ws_word_load")

add_mutant(trusted_sighting ${marked} CPU_ONLY
  core/cpu/write_at_slot.h "ws_word_load(t, &pair->key) != p.key" "false")

add_mutant(trusted_absence ${marked} CPU_ONLY
  core/cpu/write_commit.h "ws_is_slot(ws_locate(t, p))" "false")

add_mutant(trusted_tag ${tagged} CPU_ONLY
  core/cpu/write_at_slot.h "ws_word_load(t, &pair->key) != p.key" "false")

add_mutant(trusted_glance ${tagged} CPU_ONLY
  core/cpu/write_at_slot.h "!ws_may_be_present(" "index < WS_SLOTS || !ws_may_be_present(")

add_mutant(no_batch_recheck ${linked} CPU_ONLY
  core/cpu/search.h "!needs_version || ws_version_of(t, p.home) == search->version" "true")

add_mutant(passed_key ${flat32} PTX_ONLY
  core/flat/operations.h "                held = ws_slot_claim(t, ws_slot_words(t, *slot), p.key, value)@"
    "held = ws_slot_claim(t, ws_slot_words(t, *slot), p.key, value)@ if (held.key != 0) continue@")

add_mutant(stored_claim ${flat32} PTX_ONLY
  core/cpu/flat_slots.h "ws_word_exchange_if(t, words, 0, ws_word_with_value(key, value))@"
    "0@ ws_word_store(t, words, ws_word_with_value(key, value))@"
  core/cuda/flat_slots.cuh "ws_word_exchange_if(t, words, 0," "0@ ws_word_store(t, words,")

add_mutant(trusted_hint ${flat} CPU_ONLY
  core/cpu/flat_writes.h "value).key != 0" "value).key == key")

add_mutant(late_value ${flat} CPU_ONLY
  core/cpu/flat_slots.h "(ws_pair_bits)value << 64 | key)@" "key)@ if (!held) ws_word_store(t, words + 1, value)@")

# For tests/concurrency/growth_protocol.c: libwarpspeed, with its table/ compiled again.
function(add_library_mutant mutant)
  write_shadow(${mutant} ${ARGN})
  get_target_property(sources warpspeed SOURCES)
  list(FILTER sources INCLUDE REGEX "^table/")
  set(CMAKE_EXPORT_COMPILE_COMMANDS OFF)
  add_library(${mutant} MODULE EXCLUDE_FROM_ALL "$<FILTER:$<TARGET_OBJECTS:warpspeed>,EXCLUDE,/table/[^/]*$>")
  foreach(source IN LISTS sources)
    if("loader/${source}" IN_LIST ARGN)
      target_sources(${mutant} PRIVATE "${shadow}/loader/${source}")
    else()
      target_sources(${mutant} PRIVATE "${PROJECT_SOURCE_DIR}/loader/${source}")
    endif()
  endforeach()
  target_include_directories(${mutant} BEFORE PRIVATE "${shadow}" "${PROJECT_SOURCE_DIR}" "${WARPSPEED_ABI_DIR}")
  target_link_libraries(${mutant} PRIVATE "${INIH_LIBRARY}" Threads::Threads ${CMAKE_DL_LIBS})
  set_target_properties(${mutant} PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/mutants")
  add_dependencies(long_test_parts ${mutant})
endfunction()

add_library_mutant(unedited)
add_library_mutant(unawaited_writers loader/table/gate.c "empty_stripes(gate)@ /* of the writers" "/*")
add_library_mutant(unawaited_helpers loader/table/gate.c "empty_stripes(gate)@ /* of helpers" "/*")
add_library_mutant(ignored_gate
  loader/table/growing_calls.c "pass = gate_enter(&table->gate)@"
    "pass = {stripe_at(&table->gate.stripes, 0), 0, 0}@ *pass.stripe += GATE_WRITER@")
add_library_mutant(early_switch
  loader/table/rebuild.c "status = (order.is_torn" "generation_make_current(table, made)@ status = (order.is_torn")
add_library_mutant(early_free loader/table/generations.c "__ATOMIC_SEQ_CST) != 0" "__ATOMIC_SEQ_CST) < 0")

if(NOT WARPSPEED_HAS_CUDA)
  return()
endif()

# Each of these weakens one ordering of the GPU's protocol. docs/concurrency.md lists them.
set(runs_only_on_cuda ON)
set(tiles core/cuda/tile.cuh)
set(loads core/cuda/loads.cuh)
set(writes core/cuda/writes.cuh)
set(calls core/cuda/calls.cuh)

add_mutant(relaxed_lock ${tagged} ALL ${writes} acquire.gpu.global.or relaxed.gpu.global.or)
add_mutant(relaxed_claim ${marked} PTX_ONLY ${writes} acquire.gpu.global.cas relaxed.gpu.global.cas)
add_mutant(relaxed_giving ${tagged} ALL ${writes} "(t, t->tile->fences_before_giving)" "(t, false)")
add_mutant(weak_pair_load ${marked} PTX_ONLY ${loads} ld.relaxed.gpu.global ld.global)
add_mutant(unsynced_tile ${tagged} PTX_ONLY ${tiles} "__syncwarp(ws_tile_mask(t))" "(void)t")
add_mutant(early_key ${marked} PTX_ONLY ${writes} "(t, is_read_early)" "(t, false)")
add_mutant(unconfirmed_value ${marked} PTX_ONLY ${loads} "|| value != 0" "|| t->buckets != 0")
add_mutant(relaxed_recheck ${moving} PTX_ONLY core/locked_operations.h "checked.acquires = true" "(void)t")
add_mutant(unchecked_marks ${moving} PTX_ONLY core/locked_operations.h "marks << 32 |" "marks * 0 |")
add_mutant(relaxed_word_load ${marked} PTX_ONLY ${loads} "WS_LOAD(t, true," "WS_LOAD(t, false,")

add_mutant(buffered_store ${tagged} ALL ${tiles} fence.sc.gpu fence.acq_rel.gpu)
add_mutant(unreleased_call ${tagged} ALL ${calls} "fences_before_pair = t.is_device_call" "fences_before_pair = false")
add_mutant(unacquired_call ${tagged} ALL core/lock_free.h "= t->is_device_call@" "= false@")
add_mutant(relaxed_merge ${tagged} ALL ${writes} atom.acq_rel.gpu atom.relaxed.gpu)
add_mutant(unfenced_merge ${flat32} ALL ${calls} "orders_queries(&t) && ws_merges_in_place(&t)" "!table")
add_mutant(unsynced_peers ${tagged} ALL ${calls} "__syncwarp(peers)" "(void)peers")
add_mutant(unacquired_tagged_hit ${tagged} ALL ${loads} "slot, t->acquires_hit)" "slot)")
add_mutant(unacquired_scanned_hit ${marked} ALL ${loads} "pairs + index, true)" "pairs + index)")
add_mutant(unacquired_miss ${tagged} ALL ${calls} "&& may_follow_erase" "&& may_follow_erase && !table")
add_mutant(relaxed_fetch ${tagged} ALL ${writes} atom.acq_rel.gpu.global.add.u64 atom.relaxed.gpu.global.add.u64)

set(flat_writes core/flat/operations.h)
add_mutant(stored_first_value ${flat} PTX_ONLY ${flat_writes} "(merge) ? merge : WS_MERGE_REPLACE" "(merge) && !t ? merge : WS_MERGE_REPLACE")
add_mutant(unawaited_minimum ${flat} PTX_ONLY ${flat_writes} "merge <= WS_MERGE_KEEP" "merge <= WS_MERGE_MIN")
add_mutant(unawaited_fetch ${flat} PTX_ONLY ${flat_writes} "(fetches ||" "((fetches && !t) ||")
add_mutant(unreleased_first_value ${flat} PTX_ONLY ${writes} "(t, t->tile->fences_before_giving)" "(t, false)")

set(pairing "true)@ /* pairs with the acquire of whoever loads")
add_kit_mutant(intact)
add_kit_mutant(early_store ${writes} "${pairing} the word" "false)@ /*")
add_kit_mutant(early_add ${writes} "${pairing} the sum" "false)@ /*")
add_kit_mutant(early_swap ${writes} "${pairing} or swaps" "false)@ /*")
add_kit_mutant(early_giving ${writes} "(t, t->tile->fences_before_giving)" "(t, false)")
add_kit_mutant(early_fall ${writes} "if (falls)" "if (falls && !t)")
add_kit_mutant(early_pair ${writes} "t->tile->fences_before_pair = t->" "t->")
add_kit_mutant(late_claim ${writes} "t->flags & WS_VIEW_HAS_ORDERED_CALLS" "!t")
