# pip cannot install system packages. So where inih is missing and there is apt, its Debian packages
# are unpacked in the build folder, which needs no root.
find_library(installed_inih inih)
find_program(APT_GET apt-get)
if(installed_inih OR INIH_LIBRARY OR NOT APT_GET)
  return()
endif()

set(INIH_ROOT "${PROJECT_BINARY_DIR}/inih" CACHE INTERNAL "")
file(MAKE_DIRECTORY "${INIH_ROOT}/lists/partial")
message(STATUS "WarpSpeed: inih is not installed, so downloading it with apt")
# Lists of its own, since a container's are often empty.
set(apt "${APT_GET}" -qq -o "Dir::State::Lists=${INIH_ROOT}/lists" -o "Dir::Cache=${INIH_ROOT}")
execute_process(COMMAND ${apt} update)
execute_process(COMMAND ${apt} download libinih1 libinih-dev WORKING_DIRECTORY "${INIH_ROOT}")
file(GLOB packages "${INIH_ROOT}/*.deb")
foreach(package IN LISTS packages)
  execute_process(COMMAND dpkg-deb -x "${package}" "${INIH_ROOT}")
endforeach()
list(APPEND CMAKE_PREFIX_PATH "${INIH_ROOT}/usr")
