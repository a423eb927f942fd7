find_package(ZLIB REQUIRED)
find_package(BZip2 REQUIRED)
find_package(LibLZMA REQUIRED)
find_path(ZSTD_INCLUDE_DIR zstd.h REQUIRED)
find_library(ZSTD_LIBRARY zstd REQUIRED)

add_library(app_common STATIC byte_source.c cli.c codecs.c encoders.c fields.c file_kinds.c
                              file_names.c gzip.c line_reader.c machine.c output_file.c progress.c
                              segments.c tables.c threads.c zipfian.c
                              "${PROJECT_SOURCE_DIR}/loader/system/replace.c")
target_include_directories(app_common PUBLIC "${PROJECT_SOURCE_DIR}" PRIVATE "${ZSTD_INCLUDE_DIR}")
target_link_libraries(app_common PUBLIC warpspeed Threads::Threads m ZLIB::ZLIB
                      PRIVATE BZip2::BZip2 LibLZMA::LibLZMA "${ZSTD_LIBRARY}" ${CMAKE_DL_LIBS})
target_compile_definitions(app_common PUBLIC HAS_KERNELS=$<BOOL:${WARPSPEED_HAS_CUDA}>)

find_path(ISAL_INCLUDE_DIR isa-l/igzip_lib.h)
if(ISAL_INCLUDE_DIR)
  target_include_directories(app_common SYSTEM PRIVATE "${ISAL_INCLUDE_DIR}")
  target_compile_definitions(app_common PRIVATE HAS_ISAL)
endif()
