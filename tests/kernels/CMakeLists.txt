# A user's project, for kernels.sh to build against an installed WarpSpeed.
cmake_minimum_required(VERSION 3.20)
project(compiled_in LANGUAGES C CXX CUDA)
find_package(warpspeed REQUIRED)

set(CMAKE_CUDA_STANDARD 17)
set(CMAKE_CUDA_ARCHITECTURES 75-virtual)
add_compile_options($<$<COMPILE_LANGUAGE:CUDA>:--keep>)

add_executable(example ../../examples/compiled_in.cu)
target_link_libraries(example PRIVATE warpspeed::double_meta)

add_executable(with_thrust with_thrust.cu)
target_compile_options(with_thrust PRIVATE --extended-lambda)
target_link_libraries(with_thrust PRIVATE warpspeed::double_meta)

warpspeed_add_plugin(linear SOURCE ../../examples/linear_plugin/linear.c SLOTS 8 TILE 2 PORTABLE ON_REQUEST)
add_library(outside_design SHARED with_any_design.cu)
target_compile_definitions(outside_design PRIVATE "DESIGN=<warpspeed/designs/linear.cuh>")
target_link_libraries(outside_design PRIVATE warpspeed::linear)
