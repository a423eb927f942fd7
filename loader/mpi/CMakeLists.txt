add_library(warpspeed_mpi SHARED errors.c exchange.c snapshot.c table.c)
add_library(warpspeed::warpspeed_mpi ALIAS warpspeed_mpi)
target_include_directories(warpspeed_mpi PRIVATE "${PROJECT_SOURCE_DIR}")
target_link_libraries(warpspeed_mpi PUBLIC warpspeed MPI::MPI_C PRIVATE m)
target_link_options(warpspeed_mpi PRIVATE "LINKER:--version-script=${PROJECT_SOURCE_DIR}/loader/exports.map")
set_target_properties(warpspeed_mpi PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR} INSTALL_RPATH "$ORIGIN")
install(TARGETS warpspeed_mpi EXPORT warpspeed_mpi DESTINATION lib)
