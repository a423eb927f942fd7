find_package(ZLIB REQUIRED)

add_library(app_common STATIC cli.c line_reader.c machine.c output_file.c progress.c tables.c
                              zipfian.c)
target_include_directories(app_common PUBLIC "${PROJECT_SOURCE_DIR}")
target_link_libraries(app_common PUBLIC warpspeed Threads::Threads m PRIVATE ZLIB::ZLIB)
target_compile_definitions(app_common PUBLIC HAS_KERNELS=$<BOOL:${WARPSPEED_HAS_CUDA}>)
