#!/usr/bin/env bash
# kernels.sh PREFIX BUILD: kernels as users build them, with nvcc and with Python's CUDA packages. Their
# PTX runs on BUILD's simulator, which the caller has put in use.
set -euo pipefail
build=$2
# shellcheck source=tests/interfaces/installed.sh
. "$(dirname "$0")/../interfaces/installed.sh"
here=$source_dir/tests/kernels
designs=$(cd "$prefix/include/warpspeed/designs" && basename -s .cuh -- *.cuh)
relaxed_and_insert_only=17 insert_only_and_bulk=33

# build_by_pkg_config DESIGN SOURCE [OPTION]...
build_by_pkg_config() {
    # shellcheck disable=SC2046 # a list of words
    nvcc -arch=compute_75 -Werror all-warnings -Xcompiler -Wall,-Wextra,-Werror --keep "${@:2}" \
        $(pkg-config --cflags --libs "warpspeed-$1")
}

build_by_cmake() {
    cmake -S "$here" -B cmake -G Ninja -DCMAKE_PREFIX_PATH="$prefix" -DWARPSPEED_ARCHITECTURES=
    cmake --build cmake
}

build_the_runner() {
    local headers
    headers=$(dirname "$(realpath "$(command -v nvcc)")")/../include
    # shellcheck disable=SC2046,SC2086 # lists of words
    compile_c "$here/run_ptx.c" "-DDESIGNS(X)=$(printf 'X(%s) ' $designs linear)" -isystem "$headers" \
        cmake/libwarpspeed_linear.a $(pkg-config --cflags --libs $(printf 'warpspeed-%s ' $designs)) \
        "$build/gpusim/libcuda.so.1" -o run_ptx
}

# runs PTX DESIGN FLAGS OUTPUT: the registry is not needed.
runs() {
    local kernel
    kernel=$(grep -oP '[.]entry \K\w+' "$1" | grep -v EmptyKernel)
    WARPSPEED_PLUGIN_PATH=/nowhere prints "$4" ./run_ptx "$1" "$kernel" "$2" "$3"
}

compiles_in() {
    nvcc -ptx -arch=compute_75 -Werror all-warnings -I"$prefix/include" "-DDESIGN=<warpspeed/designs/$1.cuh>" \
        -DSTEP="$([ "$1" = flat_set ] && echo 0 || echo 1)" "$here/with_any_design.cu" -o "$1.ptx"
    case $1 in
    flat_set) runs "$1.ptx" "$1" $insert_only_and_bulk '10 0' ;;
    flat*) runs "$1.ptx" "$1" $insert_only_and_bulk '10 100' ;;
    *) runs "$1.ptx" "$1" 0 '10 100' ;;
    esac
}

refuses_two_designs() {
    printf '#include <warpspeed/designs/%s.cuh>\n' p2 cuckoo >two.cu
    { nvcc -ptx -I"$prefix/include" two.cu 2>&1 || :; } | grep 'one design compiled in'
}

# NVIDIA's packages take most of a gigabyte, so they are kept for the next run.
passes_with_nvidias_packages() {
    local major
    major=$(nvcc --version | grep -oP 'release \K[0-9]+')
    export VIRTUAL_ENV=$build/numba
    [ -x "$VIRTUAL_ENV/bin/pytest" ] || python3 -m venv --clear "$VIRTUAL_ENV"
    "$VIRTUAL_ENV/bin/pip" install -q --no-compile --disable-pip-version-check \
        "numba-cuda[cu$major]==0.30.4" cuda-core==1.3.1 nvidia-cuda-nvdisasm pytest
    PYTHONPATH=$build/python/site:$source_dir/python/tests "$VIRTUAL_ENV/bin/pytest" -q --tb=short -p no:cacheprovider \
        "$here/test_nvidias_packages.py"
}

check "the example is short" test "$(wc -l <"$source_dir/examples/compiled_in.cu")" -lt 60
check "the example, by pkg-config" build_by_pkg_config double_meta "$source_dir/examples/compiled_in.cu" -o example
check "Thrust, by pkg-config" build_by_pkg_config double_meta "$here/with_thrust.cu" --extended-lambda -o with_thrust
check "both, and an outside design, by CMake" build_by_cmake
check "every design in one program" build_the_runner
for ptx in {.,cmake}/{compiled_in,with_thrust}.ptx; do
    check "$ptx" runs "$ptx" double_meta $relaxed_and_insert_only '10 100'
done
check "an outside design's kernel" runs cmake/with_any_design.ptx linear 0 '10 100'
for design in $designs; do
    check "$design, compiled in" compiles_in "$design"
done
check "another design's view" runs compiled_in.ptx p2_meta $relaxed_and_insert_only '0 0'
check "a view with other flags than WS_TABLE_FLAGS" runs with_thrust.ptx double_meta 0 '0 0'
check "two designs in one file" refuses_two_designs
check "Numba, linking by hand, and machine code" passes_with_nvidias_packages
finish kernels
