#!/usr/bin/env bash
# cuda12.sh TOOLKIT USUAL: makes a release build with TOOLKIT, which is CUDA 12.4 in conda's layout.
# USUAL is a build by the machine's own toolkit.
set -euo pipefail
toolkit=$1 usual=$2
source_dir=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/support/checks.sh
. "$source_dir/tests/support/checks.sh"
# shellcheck source=tests/install/copy.sh
. "$source_dir/tests/install/copy.sh"
make_scratch
cd "$work"
copy_checkout "$source_dir" checkout
build=$work/checkout/build
unset WARPSPEED_PLUGIN_PATH
export CUDA_HOME=$toolkit LD_LIBRARY_PATH=$build/gpusim WARPSPEED_CACHE_DIR=

has_machine_code() {
    grep -x "WARPSPEED_MACHINE_CODE:INTERNAL=$2" "$1/CMakeCache.txt"
}

uses_its_own_headers() {
    ninja -C "$build" -t deps | grep '/cuda[.]h$' | xargs realpath | sort -u >headers
    [ "$(cat headers)" = "$(realpath "$toolkit"/targets/*/include/cuda.h)" ]
}

builds_for_the_machines_gpus() {
    mkdir bin
    printf '%s\n' '#!/bin/sh' 'printf "8.9\n8.9\n7.0\n12.0\n"' >bin/nvidia-smi
    chmod +x bin/nvidia-smi
    PATH=$work/bin:$PATH cmake -S "$source_dir" -B native -G Ninja -DWARPSPEED_MPI=OFF | grep 'has no sm_120'
    has_machine_code native '86;89'
}

conforms() {
    "$build/bin/warpspeed" list --names --all | xargs -P "$(nproc)" -n 1 "$build/bin/warpspeed" check --timeout 300
    "$build/bin/warpspeed" list | grep '^CUDA devices: 1'
}

links_kernels() {
    "$build/bin/ws-first-kernel" >right
    GPUSIM_ARCHITECTURE=120 GPUSIM_DRIVER_VERSION=13000 "$build/bin/ws-first-kernel" | cmp - right
    WARPSPEED_NVJITLINK=$toolkit/lib/libnvJitLink.so.12 "$build/bin/ws-first-kernel" | cmp - right
}

# What a 12.x driver is given by a build from a later toolkit.
assembles_as_older_ptx() {
    sed 's/^[.]version .*/.version 8.3/' "$1" >older.ptx
    for sm in 75 80 89 90; do
        "$toolkit/bin/ptxas" -arch=sm_$sm older.ptx -o older.cubin
    done
}

check "a release build" checkout/build.sh --release
check "machine code for what nvcc knows" has_machine_code "$build" '75;80;86;90'
check "the toolkit's own headers" uses_its_own_headers
check "machine code for the machine's GPUs" builds_for_the_machines_gpus
check "the conformance suite" conforms
check "linked kernels" links_kernels
for ptx in "$usual"/plugins/ws_*.ptx "$usual"/loader/warpspeed.ptx; do
    [[ ${ptx##*/} != *x[0-9]*.ptx ]] || continue # a tile variant
    if grep -q '^WARPSPEED_HAS_CUDA:INTERNAL=ON' "$usual/CMakeCache.txt"; then
        check "$ptx as PTX 8.3" assembles_as_older_ptx "$ptx"
    else
        skip "$ptx as PTX 8.3" "this machine has no toolkit of its own"
    fi
done
finish cuda12
