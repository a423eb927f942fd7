# Builds plugins and kernels, in this tree and outside it. Before including this, set
# WARPSPEED_KIT_DIR (the folder that holds core/) and WARPSPEED_ABI_DIR (the one that holds
# warpspeed/).
#
#   warpspeed_add_plugin(NAME SOURCE design.c SLOTS n TILE n [TAGS] [OUTPUT_DIRECTORY dir] ...)
#   warpspeed_add_kernel(TARGET SYMBOL kernel.cu)

include("${CMAKE_CURRENT_LIST_DIR}/WarpSpeedToolkit.cmake")
# In the cache, so that a parent project sees them too.
set(WARPSPEED_KIT_DIR "${WARPSPEED_KIT_DIR}" CACHE INTERNAL "")
set(WARPSPEED_ABI_DIR "${WARPSPEED_ABI_DIR}" CACHE INTERNAL "")

# Runs nvcc on SOURCE, with ARGN, to make OUTPUT.
function(_warpspeed_nvcc output source)
  get_filename_component(name "${output}" NAME)
  add_custom_command(
    OUTPUT "${output}"
    COMMAND "${WARPSPEED_NVCC}" -std=c++17 ${ARGN} ${WARPSPEED_NVCC_FLAGS} "-I${WARPSPEED_KIT_DIR}"
            "-I${WARPSPEED_ABI_DIR}" -MD -MF "${output}.d" -MT "${output}" "${source}" -o "${output}"
    DEPENDS "${source}"
    DEPFILE "${output}.d"
    COMMENT "Compiling ${name}"
    VERBATIM)
endfunction()

# Gives TARGET the bytes of FILE and a NUL, from SYMBOL up to SYMBOL_end.
function(_warpspeed_embed target symbol file)
  set(source "${CMAKE_CURRENT_BINARY_DIR}/${target}.${symbol}.c")
  configure_file("${WARPSPEED_KIT_DIR}/core/embed.c.in" "${source}" @ONLY)
  set_source_files_properties("${source}" PROPERTIES OBJECT_DEPENDS "${file}")
  target_sources(${target} PRIVATE "${source}" "${file}")
endfunction()

# LTO code, to be inlined, and PTX, which links across major versions of CUDA.
function(_warpspeed_relocatable target symbol source)
  set(fatbin "${CMAKE_CURRENT_BINARY_DIR}/${target}.${symbol}.fatbin")
  _warpspeed_nvcc("${fatbin}" "${source}" -rdc=true -fatbin -gencode arch=compute_75,code=lto_75
                  -gencode arch=compute_75,code=compute_75 ${ARGN})
  _warpspeed_embed(${target} ${symbol} "${fatbin}")
endfunction()

# Compiles a kernel for ws_link() into TARGET, as `extern const char SYMBOL[], SYMBOL_end[]`.
function(warpspeed_add_kernel target symbol source)
  if(NOT WARPSPEED_HAS_CUDA)
    message(FATAL_ERROR "warpspeed_add_kernel needs nvcc; test WARPSPEED_HAS_CUDA first")
  endif()
  get_filename_component(source "${source}" ABSOLUTE)
  _warpspeed_relocatable(${target} ${symbol} "${source}" ${ARGN})
endfunction()

# Gives TARGET the kernels of SOURCE, as ws_kernels_ptx and, with WS_HAS_CUBIN, ws_kernels_cubin.
function(_warpspeed_whole_kernels target source architectures)
  set(ptx "${CMAKE_CURRENT_BINARY_DIR}/${target}.ptx")
  set(cubins "${CMAKE_CURRENT_BINARY_DIR}/${target}.cubins.fatbin")
  _warpspeed_nvcc("${ptx}" "${source}" -ptx -arch=compute_75 ${ARGN})
  _warpspeed_embed(${target} ws_kernels_ptx "${ptx}")
  if(NOT architectures)
    return()
  endif()
  # From that very PTX, so that what is simulated is what is assembled.
  list(TRANSFORM architectures PREPEND "-gencode=arch=compute_75,code=sm_")
  add_custom_command(
    OUTPUT "${cubins}"
    COMMAND "${WARPSPEED_NVCC}" -fatbin ${architectures} "${ptx}" -o "${cubins}"
    DEPENDS "${ptx}"
    COMMENT "Assembling ${target}"
    VERBATIM)
  _warpspeed_embed(${target} ws_kernels_cubin "${cubins}")
  target_compile_definitions(${target} PRIVATE WS_HAS_CUBIN=1)
endfunction()

# A number for the layout that the kit and ARGN, a design's source and parameters, give a table.
function(_warpspeed_layout_id out source)
  file(GLOB kit "${WARPSPEED_KIT_DIR}/core/*.[ch]" "${WARPSPEED_KIT_DIR}/core/cuda/*"
                "${WARPSPEED_KIT_DIR}/core/flat/*")
  set(hashes "${ARGN}")
  foreach(file IN LISTS kit source)
    if(EXISTS "${file}") # A design's source may be generated later.
      file(SHA256 "${file}" hash)
      string(APPEND hashes ${hash})
      set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${file}")
    endif()
  endforeach()
  string(SHA256 hash "${hashes}")
  string(SUBSTRING ${hash} 0 15 hash)
  set(${out} 0x${hash} PARENT_SCOPE)
endfunction()

# Makes warpspeed::NAME from the objects of the plugin ws_NAME: a static library, and the header
# <warpspeed/designs/NAME.cuh>. It is built only if something links it.
function(_warpspeed_compiled_in name source defines includes isas)
  set(target ws_${name})
  string(MAKE_C_IDENTIFIER ws_open_${name} open)
  set(folder "${CMAKE_CURRENT_BINARY_DIR}/${target}.include")
  set(header "${folder}/warpspeed/designs/${name}.cuh")
  file(GLOB kit "${WARPSPEED_KIT_DIR}/core/*.*" "${WARPSPEED_KIT_DIR}/core/cuda/*"
                "${WARPSPEED_KIT_DIR}/core/flat/*")
  get_filename_component(source_dir "${source}" DIRECTORY)
  file(GLOB own_headers "${source_dir}/*.h" "${source_dir}/*.cuh")
  add_custom_command(
    OUTPUT "${header}"
    COMMAND "${CMAKE_COMMAND}" "-Dname=${name}" "-Dopen=${open}" "-Ddefines=${defines}"
            "-Dincludes=${includes}" "-Dsource=${source}" "-Dheader=${header}"
            -P "${WARPSPEED_KIT_DIR}/core/WarpSpeedHeader.cmake"
    DEPENDS "${source}" ${own_headers} ${kit}
    COMMENT "Writing ${name}.cuh"
    VERBATIM)

  add_library(${target}.static STATIC EXCLUDE_FROM_ALL "${WARPSPEED_KIT_DIR}/core/plugin.c" "${header}"
              "$<FILTER:$<TARGET_OBJECTS:${target}>,EXCLUDE,/plugin[.]c[.]o$>")
  foreach(isa IN LISTS isas)
    target_sources(${target}.static PRIVATE $<TARGET_OBJECTS:${target}.${isa}>)
  endforeach()
  add_dependencies(${target}.static ${target})
  foreach(property INCLUDE_DIRECTORIES COMPILE_DEFINITIONS COMPILE_OPTIONS)
    set_property(TARGET ${target}.static PROPERTY ${property} $<TARGET_PROPERTY:${target},${property}>)
  endforeach()
  target_compile_definitions(${target}.static PRIVATE WS_OPEN_COMPILED_IN=${open})
  set_target_properties(${target}.static PROPERTIES
    OUTPUT_NAME warpspeed_${name} EXPORT_NAME ${name} EXPORT_COMPILE_COMMANDS OFF
    C_STANDARD 11 C_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON WARPSPEED_HEADER "${header}")
  target_include_directories(${target}.static INTERFACE "$<BUILD_INTERFACE:${folder}>")
  target_link_libraries(${target}.static INTERFACE $<TARGET_NAME_IF_EXISTS:warpspeed::warpspeed>)
  if(NOT TARGET warpspeed::${name})
    add_library(warpspeed::${name} ALIAS ${target}.static)
  endif()
endfunction()

# Makes ws_NAME.so, as the target ws_NAME or TARGET, and with nvcc also warpspeed::NAME, for programs
# that compile the design in. Beyond the options at the top of this file:
#   OBSERVED     instrumented for ws_observe(); implies PORTABLE
#   PORTABLE     no AVX or NEON builds    CPU_ONLY  no device code
#   PTX_ONLY     batch kernels as PTX, with no cubins and no entry points
#   ON_REQUEST   not part of the default build
#   INCLUDE dir  searched before the kit
#   KEY_BITS n, VALUE_BITS n   of a flat design, if not 64
function(warpspeed_add_plugin name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "TAGS;OBSERVED;PORTABLE;CPU_ONLY;PTX_ONLY;ON_REQUEST"
                        "SOURCE;SLOTS;TILE;OUTPUT_DIRECTORY;TARGET;INCLUDE;KEY_BITS;VALUE_BITS" "")
  if(NOT arg_SOURCE OR NOT arg_SLOTS OR NOT arg_TILE OR arg_UNPARSED_ARGUMENTS)
    message(FATAL_ERROR "usage: warpspeed_add_plugin(NAME SOURCE design.c SLOTS n TILE n [TAGS])")
  endif()
  set(target ws_${name})
  if(arg_TARGET)
    set(target ${arg_TARGET})
  endif()
  get_filename_component(source "${arg_SOURCE}" ABSOLUTE)
  get_filename_component(source_dir "${source}" DIRECTORY)
  get_filename_component(source_name "${source}" NAME)
  set(includes ${arg_INCLUDE} "${source_dir}" "${WARPSPEED_KIT_DIR}" "${WARPSPEED_ABI_DIR}")
  set(defines "WS_DESIGN_SOURCE=<${source_name}>" WS_SLOTS=${arg_SLOTS} WS_TILE=${arg_TILE}
              WS_TAGS=$<BOOL:${arg_TAGS}> WS_OBSERVED=$<BOOL:${arg_OBSERVED}>)
  foreach(width KEY_BITS VALUE_BITS)
    if(DEFINED arg_${width})
      list(APPEND defines WS_${width}=${arg_${width}})
    endif()
  endforeach()

  add_library(${target} MODULE "${WARPSPEED_KIT_DIR}/core/plugin.c")
  set_target_properties(${target} PROPERTIES PREFIX "" OUTPUT_NAME ws_${name} SUFFIX .so)
  if(arg_OUTPUT_DIRECTORY)
    set_target_properties(${target} PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${arg_OUTPUT_DIRECTORY}")
  endif()
  _warpspeed_layout_id(layout "${source}" ${name} ${arg_SLOTS} ${arg_TILE} ${arg_TAGS} ${arg_KEY_BITS}
                       ${arg_VALUE_BITS})
  target_compile_definitions(${target} PRIVATE "WS_DESIGN_NAME=\"${name}\"" WS_LAYOUT_ID=${layout})

  # loader/registry/isa.c checks the processor for these same features, but for PREFETCHW: the few
  # with AVX2 that lack it ignore it.
  set(isas portable)
  set(flags_avx2 -mavx2 -mbmi -mbmi2 -mpopcnt -mprfchw -mcx16)
  set(flags_avx512 ${flags_avx2} -mavx512f -mavx512bw -mavx512dq -mavx512vl
                   -mtune=skylake-avx512 -mprefer-vector-width=256)
  set(flags_neon -march=armv8-a+lse -DWS_USES_NEON)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    set(flags_portable -mcx16 -mno-avx)
    if(NOT arg_PORTABLE AND NOT arg_OBSERVED)
      list(APPEND isas avx2 avx512)
      target_compile_definitions(${target} PRIVATE WS_HAS_AVX=1)
    endif()
  elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64" AND NOT arg_PORTABLE AND NOT arg_OBSERVED)
    list(APPEND isas neon)
    target_compile_definitions(${target} PRIVATE WS_HAS_NEON=1)
  endif()
  set(parts ${target})
  foreach(isa IN LISTS isas)
    string(TOUPPER ${isa} ISA)
    add_library(${target}.${isa} OBJECT "${WARPSPEED_KIT_DIR}/core/cpu/host.c")
    target_compile_definitions(${target}.${isa} PRIVATE WS_HOST_ENTRIES=ws_host_${isa}
                                                        WS_HOST_ISA=WS_ISA_${ISA})
    # The kit is written to be inlined, and is far slower unoptimised. A struct that is stored by
    # fields and then copied as a vector stalls the load.
    target_compile_options(${target}.${isa} PRIVATE ${flags_${isa}} $<$<CONFIG:>:-O2>
                                                    -fno-tree-slp-vectorize -fasynchronous-unwind-tables)
    target_link_libraries(${target} PRIVATE ${target}.${isa})
    list(APPEND parts ${target}.${isa})
  endforeach()
  foreach(part IN LISTS parts)
    target_include_directories(${part} PRIVATE ${includes})
    target_compile_definitions(${part} PRIVATE ${defines} _GNU_SOURCE)
    set_target_properties(${part} PROPERTIES C_STANDARD 11 C_VISIBILITY_PRESET hidden
                                             POSITION_INDEPENDENT_CODE ON
                                             EXCLUDE_FROM_ALL ${arg_ON_REQUEST})
  endforeach()

  if(NOT WARPSPEED_HAS_CUDA OR arg_CPU_ONLY)
    return()
  endif()
  if(NOT (arg_PTX_ONLY OR arg_OBSERVED OR arg_TARGET))
    # A program may hold several designs, so each has symbols of its own.
    string(MAKE_C_IDENTIFIER ws_${name}_ prefix)
    foreach(symbol host_portable host_avx2 host_avx512 host_neon kernels_cubin kernels_cubin_end
                   kernels_ptx kernels_ptx_end entry_points entry_points_end)
      set_property(TARGET ${parts} APPEND PROPERTY COMPILE_DEFINITIONS ws_${symbol}=${prefix}${symbol})
    endforeach()
    _warpspeed_compiled_in(${name} "${source}" "${defines};WS_LAYOUT_ID=${layout}" "${includes}" "${isas}")
  endif()
  list(TRANSFORM defines PREPEND -D)
  list(TRANSFORM includes PREPEND -I)
  target_compile_definitions(${target} PRIVATE WS_HAS_CUDA=1)
  set(kernels "${WARPSPEED_KIT_DIR}/core/cuda/kernels.cu")
  if(arg_PTX_ONLY)
    _warpspeed_whole_kernels(${target} "${kernels}" "" ${defines} ${includes})
    return()
  endif()
  _warpspeed_whole_kernels(${target} "${kernels}" "${WARPSPEED_MACHINE_CODE}" ${defines} ${includes})
  # Uncompressed, so that the loader can read its PTX.
  _warpspeed_relocatable(${target} ws_entry_points "${WARPSPEED_KIT_DIR}/core/cuda/entry_points.cu"
                         ${defines} -DWS_LAYOUT_ID=${layout} ${includes} -no-compress)
  target_compile_definitions(${target} PRIVATE WS_HAS_ENTRY_POINTS=1)
endfunction()
