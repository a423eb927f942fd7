# The package, laid out as in a wheel by `cmake --install --component python`.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

add_library(warpspeed_python MODULE
  module/allocator.c module/arrow.c module/calls.c module/dictionaries.c module/dlpack.c module/joins.c
  module/kernels.c module/key_columns.c module/memory.c module/module.c module/streams.c module/strings.c
  module/tables.c module/write_lock.c)
target_include_directories(warpspeed_python PRIVATE "${PROJECT_SOURCE_DIR}")
target_include_directories(warpspeed_python SYSTEM PRIVATE ${Python_INCLUDE_DIRS})
# Free-threaded Python has no stable ABI, so there the module is for that one version.
execute_process(COMMAND "${Python_EXECUTABLE}" -c
  "from sysconfig import get_config_var as get; print(get('EXT_SUFFIX') if get('Py_GIL_DISABLED') else '')"
  OUTPUT_VARIABLE module_suffix OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
if(NOT module_suffix)
  set(module_suffix .abi3.so)
  target_compile_definitions(warpspeed_python PRIVATE Py_LIMITED_API=0x030a0000)
endif()
target_link_libraries(warpspeed_python PRIVATE warpspeed Threads::Threads)
# The older kind of run path comes before LD_LIBRARY_PATH, where another release may be, and also
# serves the library's search for inih.
target_link_options(warpspeed_python PRIVATE LINKER:--disable-new-dtags)
set_target_properties(warpspeed_python PROPERTIES
  PREFIX "" OUTPUT_NAME _core SUFFIX "${module_suffix}" INSTALL_RPATH "$ORIGIN/lib"
  LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")

set(in_package COMPONENT python EXCLUDE_FROM_ALL)
install(DIRECTORY warpspeed DESTINATION . ${in_package} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ../abi/warpspeed DESTINATION warpspeed/include ${in_package})
install(TARGETS warpspeed_python DESTINATION warpspeed ${in_package})

# A wheel has no symbolic links, so each library has the name that it is loaded by.
install(TARGETS warpspeed LIBRARY DESTINATION warpspeed/lib ${in_package} NAMELINK_SKIP)
set(lib [[$ENV{DESTDIR}${CMAKE_INSTALL_PREFIX}/warpspeed/lib]])
install(CODE "file(RENAME \"${lib}/$<TARGET_FILE_NAME:warpspeed>\"
                          \"${lib}/$<TARGET_SONAME_FILE_NAME:warpspeed>\")" ${in_package})
get_filename_component(inih "${INIH_LIBRARY}" REALPATH)
if(NOT inih MATCHES "[.]a$")
  execute_process(COMMAND "${CMAKE_OBJDUMP}" -p "${inih}" OUTPUT_VARIABLE headers COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCH "SONAME +([^\n]+)" headers "${headers}")
  install(PROGRAMS "${inih}" DESTINATION warpspeed/lib RENAME "${CMAKE_MATCH_1}" ${in_package})
endif()
# Its terms go with it, from wherever the system keeps them.
file(GLOB inih_terms "${INIH_ROOT}/usr/share/doc/libinih1/copyright" /usr/share/licenses/*inih*/LICENSE*)
if(inih_terms)
  list(GET inih_terms 0 inih_terms)
  install(FILES "${inih_terms}" DESTINATION warpspeed/lib RENAME LICENSE.inih ${in_package})
endif()

install(FILES ../plugins/warpspeed.ini DESTINATION warpspeed/lib/warpspeed ${in_package})
foreach(row IN LISTS WARPSPEED_DESIGNS)
  string(REGEX MATCH "^[^:]+" name "${row}")
  install(TARGETS ws_${name} DESTINATION warpspeed/lib/warpspeed ${in_package})
endforeach()
