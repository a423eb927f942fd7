# Plugins with one fault each, which the concurrency tests must catch. A mutant is a design with one
# file shadowed by an edited copy, so the product has no code for them.

# ARGN is triples of a file, the text to find in it, and its replacement, with @ for a semicolon.
function(add_mutant mutant row)
  set(shadow "${CMAKE_CURRENT_BINARY_DIR}/mutants/${mutant}")
  set(on_cuda OFF)
  while(ARGN)
    list(POP_FRONT ARGN file old new)
    if(NOT file MATCHES "^core/cpu/")
      set(on_cuda ON)
    endif()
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
  unpack_design(${row})
  set(CMAKE_EXPORT_COMPILE_COMMANDS OFF)
  set(WARPSPEED_ARCHITECTURES "")
  if(NOT on_cuda)
    list(APPEND design CPU_ONLY)
  endif()
  warpspeed_add_plugin(${mutant} ${design} OBSERVED INCLUDE "${shadow}"
                       OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/mutants")
  # A mutant is caught within moments, so its time goes in compiling.
  target_compile_options(ws_${mutant}.portable PRIVATE -O1)
endfunction()

add_mutant(no_lock double:double:8:2
  core/lock.h "return WS_RESHAPES || !(t->flags & WS_FLAG_PHASED)" "return t->flags & WS_FLAG_PHASED")

add_mutant(halves double:double:8:2
  core/cpu/portable.h "    ws_pair_bits desired = (ws_pair_bits)value << 64 | key@"
    "ws_word_store(t, &slot->key, key)@ ws_pair_bits desired = (ws_pair_bits)value << 64 | key@"
  core/cuda/primitives.cuh "        return@\n    if (ws_merges_in_place(t)) {"
    "        return@\n    if (t->buckets > 0) {")

add_mutant(plain_load double:double:8:2
  core/cuda/primitives.cuh "ld.acquire.gpu.global.b128" "ld.global.b128")

add_mutant(no_recheck cuckoo:cuckoo:8:2
  core/operations.h "if (!WS_RESHAPES || t->no_writers)" "if (t->buckets > 0)")

add_mutant(blind_shortcut p2_meta:p2:28:4
  plugins/p2/p2.c "return ws_has_overflow(t, p.home, ws_counter_of(p))" "return !takes_shortcut(t, p)")

add_mutant(silent_unlink chaining:chaining:7:2
  plugins/chaining/chaining.c "ws_bump_version(t, p.home)@" "(void)t@")

add_mutant(trusted_sighting double:double:8:2
  core/cpu/write_commit.h "pair.key != p.key" "false")

add_mutant(trusted_absence double:double:8:2
  core/cpu/write_commit.h "ws_is_slot(ws_locate(t, p))" "false")

add_mutant(no_batch_recheck chaining:chaining:7:2
  core/cpu/search.h "!WS_RESHAPES || ws_version_of(t, p.home) == search->version" "true")
