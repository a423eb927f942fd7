#!/usr/bin/env bash
# distribution.sh GENOME BUILD: every way of getting WarpSpeed, from a copy of this tree that is built
# and then deleted. The .deb is unpacked, not installed, so the machine is left as it was. BUILD is
# this tree's own build, whose device code serves the build by clang.
set -euo pipefail
genome=$1 usual=$2
source_dir=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/support/checks.sh
. "$source_dir/tests/support/checks.sh"
# shellcheck source=tests/install/copy.sh
. "$source_dir/tests/install/copy.sh"
make_scratch
unset WARPSPEED_PLUGIN_PATH LD_LIBRARY_PATH

cd "$work"
copy_checkout "$source_dir" checkout

install_and_package() {
    checkout/build.sh install --release --prefix first
    checkout/build.sh package
    mv checkout/build/packages/*.deb checkout/build/packages/*.tar.gz .
    rm -r checkout/build
    mv first moved
}

by_pkg_config() {
    # shellcheck disable=SC2046 # a list of flags
    cc "$source_dir/tests/install/user.c" $(PKG_CONFIG_PATH=$1/lib/pkgconfig pkg-config --cflags --libs warpspeed) -o user
    ./user
}

# by_cmake NAME LINES [CMAKE OPTION]...
by_cmake() {
    mkdir "$1"
    cp "$source_dir/tests/install/user.c" "$1"
    printf '%s\n' 'cmake_minimum_required(VERSION 3.20)' 'project(user C)' "$2" 'add_executable(user user.c)' \
        'target_link_libraries(user warpspeed::warpspeed)' >"$1/CMakeLists.txt"
    cmake -S "$1" -B "$1/build" -G Ninja "${@:3}"
    cmake --build "$1/build"
    "$1/build/user"
}

by_deb() {
    dpkg-deb -x ./*.deb unpacked
    by_pkg_config "$work/unpacked/usr"
    unpacked/usr/bin/warpspeed check --backend cpu cuckoo
}

by_tarball() {
    tar -xf ./*.tar.gz
    by_pkg_config "$work"/warpspeed-*/.
}

counts_the_genome() {
    moved/bin/ws-kmer --backend cpu "$genome" | grep -x 'distinct 4848261'
}

# builds_with_clang [CMAKE OPTION]...: and its library and plugins keep their promises. Both builds
# use one folder, since the designs' host code is the same with CUDA and without.
builds_with_clang() {
    CC=clang cmake -S checkout -B by-clang -G Ninja -DWARPSPEED_MPI=OFF -DWARPSPEED_WERROR=ON "$@"
    cmake --build by-clang
    printf '%s\n' by-clang/lib/warpspeed/*.so |
        LD_LIBRARY_PATH=by-clang/lib xargs -P "$(nproc)" -n 1 moved/bin/warpspeed check --backend cpu
}

check "install and package" install_and_package
check "pkg-config" by_pkg_config "$work/moved"
check "find_package" by_cmake found 'find_package(warpspeed 1 REQUIRED OPTIONAL_COMPONENTS mpi)' -DCMAKE_PREFIX_PATH="$work/moved"
check "FetchContent" by_cmake fetched "include(FetchContent)
FetchContent_Declare(warpspeed GIT_REPOSITORY file://$work/checkout GIT_TAG main)
FetchContent_MakeAvailable(warpspeed)" -DWARPSPEED_CUDA=OFF -DCMAKE_DISABLE_FIND_PACKAGE_PkgConfig=ON
check "the .deb" by_deb
check "the tarball" by_tarball
if [ -n "$genome" ]; then
    check "the installed ws-kmer" counts_the_genome
else
    skip "the installed ws-kmer" "no genome"
fi
check "clang with CUDA" builds_with_clang -DWARPSPEED_ARCHITECTURES= -DWARPSPEED_PROGRAMS=OFF \
    -DWARPSPEED_DEVICE_CODE_FROM="$usual"
check "clang without CUDA" builds_with_clang -DWARPSPEED_CUDA=OFF -DWARPSPEED_PROGRAMS=ON
finish distribution
