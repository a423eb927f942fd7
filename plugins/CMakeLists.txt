# Name, scheme, slots a bucket, lanes a tile, and for a flat design the bits of a key and of a value.
# docs/gpu-costs.md has the sweep behind the tiles.
set(WARPSPEED_DESIGNS
    double:double:15:2
    double_meta:double:28:4
    iceberg:iceberg:30:2
    iceberg_meta:iceberg:28:4
    p2:p2:30:2
    p2_meta:p2:28:4
    cuckoo:cuckoo:15:2
    chaining:chaining:7:2
    flat:flat:4:1:64:64
    flat32:flat:8:1:32:32
    flat_set:flat:8:1:64:0
    CACHE INTERNAL "")

# Sets name, scheme, slots and tile from a row above, and `design` to its plugin's arguments.
macro(unpack_design row)
  string(REPLACE ":" ";" fields "${row}")
  list(POP_FRONT fields name scheme slots tile key_bits value_bits)
  set(design SOURCE "${PROJECT_SOURCE_DIR}/plugins/${scheme}/${scheme}.c" SLOTS ${slots} TILE ${tile})
  if(name MATCHES "_meta")
    list(APPEND design TAGS)
  elseif(key_bits)
    list(APPEND design KEY_BITS ${key_bits} VALUE_BITS ${value_bits})
  endif()
  if(WARPSPEED_SANITIZE STREQUAL thread) # which cannot follow vector accesses
    list(APPEND design PORTABLE)
  endif()
endmacro()

function(add_tile_variant name_and_scheme shape)
  string(REPLACE x : sizes ${shape})
  unpack_design(${name_and_scheme}:${sizes})
  # A shape is only a parameter of code that is checked already, so keep it out of clang-tidy's way.
  set(CMAKE_EXPORT_COMPILE_COMMANDS OFF)
  warpspeed_add_plugin(${name}.${shape} ${design} PTX_ONLY ON_REQUEST
                       OUTPUT_DIRECTORY "${WARPSPEED_PLUGIN_DIR}/tiles")
  add_dependencies(warpspeed_tile_variants ws_${name}.${shape})
endfunction()

configure_file(warpspeed.ini "${WARPSPEED_PLUGIN_DIR}/warpspeed.ini" COPYONLY)
install(FILES warpspeed.ini DESTINATION lib/warpspeed)
add_custom_target(warpspeed_plugins)
add_custom_target(warpspeed_tile_variants)

foreach(row IN LISTS WARPSPEED_DESIGNS)
  unpack_design(${row})
  warpspeed_add_plugin(${name} ${design} OUTPUT_DIRECTORY "${WARPSPEED_PLUGIN_DIR}")
  add_dependencies(warpspeed_plugins ws_${name})
  install(TARGETS ws_${name} DESTINATION lib/warpspeed)
  if(NOT WARPSPEED_PROGRAMS)
    continue()
  endif()

  # For `warpspeed bench probes`, and the tests that force interleavings.
  warpspeed_add_plugin(${name} ${design} TARGET ws_${name}.observed OBSERVED CPU_ONLY
                       OUTPUT_DIRECTORY "${WARPSPEED_PLUGIN_DIR}/observed")
  install(TARGETS ws_${name}.observed DESTINATION lib/warpspeed/observed)

  if(scheme STREQUAL flat) # which has only one shape
    continue()
  endif()

  # For `warpspeed bench tiles`: every tile at the design's bucket size, and the other bucket sizes.
  set(shapes ${slots}x1 ${slots}x2 ${slots}x4 ${slots}x8)
  if(name MATCHES "_meta")
    list(APPEND shapes 12x${tile})
  elseif(name STREQUAL chaining)
    list(APPEND shapes 15x${tile} 15x16)
  elseif(slots EQUAL 15)
    list(APPEND shapes 30x${tile} 8x${tile})
  else()
    list(APPEND shapes 15x${tile} 32x${tile})
  endif()
  foreach(shape IN LISTS shapes)
    add_tile_variant(${name}:${scheme} ${shape})
  endforeach()
endforeach()
