# Gives warpspeed::warpspeed, warpspeed::NAME for each design that can be compiled in,
# warpspeed_add_plugin() and warpspeed_add_kernel(); and with the component mpi, warpspeed::warpspeed_mpi.
include("${CMAKE_CURRENT_LIST_DIR}/warpspeed-targets.cmake")

get_filename_component(WARPSPEED_ABI_DIR "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
get_filename_component(WARPSPEED_ABI_DIR "${WARPSPEED_ABI_DIR}/../../../include" ABSOLUTE)
set(WARPSPEED_KIT_DIR "${WARPSPEED_ABI_DIR}/warpspeed/kit")
include("${WARPSPEED_KIT_DIR}/core/WarpSpeedKit.cmake")

foreach(component IN LISTS warpspeed_FIND_COMPONENTS)
  if(component STREQUAL mpi AND EXISTS "${CMAKE_CURRENT_LIST_DIR}/warpspeed-mpi-targets.cmake")
    include(CMakeFindDependencyMacro)
    find_dependency(MPI COMPONENTS C)
    include("${CMAKE_CURRENT_LIST_DIR}/warpspeed-mpi-targets.cmake")
    set(warpspeed_mpi_FOUND TRUE)
  elseif(warpspeed_FIND_REQUIRED_${component})
    set(warpspeed_FOUND FALSE)
    set(warpspeed_NOT_FOUND_MESSAGE "this installation has no component ${component}")
  endif()
endforeach()
