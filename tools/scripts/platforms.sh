# shellcheck shell=bash
# For build.sh: the tests that build the product in other ways, and for other platforms.
: "${root:?}" "${build:?}"

# together COMMAND COMMAND: runs both at once, and fails if either does. Each of those below spends
# part of its time on downloads or on one core, which the other then fills.
together() {
    local first second status=0
    $1 &
    first=$!
    $2 &
    second=$!
    wait $first || status=$?
    wait $second
    return $status
}

test_distribution() {
    tests/install/distribution.sh "$WS_TEST_GENOME" "$build"
}

run_install_tests() {
    heading "Installing, packaging and pip"
    prepare_tests
    need git:git clang:clang
    need_python
    targets=warpspeed build_product
    together test_distribution tests/install/python.sh
}

run_aarch64_tests() {
    heading "AArch64, under qemu"
    need_compiler
    need aarch64-linux-gnu-gcc:gcc-aarch64-linux-gnu qemu-aarch64:qemu-user \
        /usr/aarch64-linux-gnu/include/stdio.h:libc6-dev-arm64-cross
    tests/install/aarch64.sh "$build/aarch64" "$(find_new_qemu)" | sed '/^\[/d'
}

run_cuda12_tests() {
    heading "CUDA 12.4"
    need_compiler
    need git:git
    share_compiled_objects
    command -v micromamba >/dev/null || { echo "build.sh: test-cuda12 needs micromamba" >&2 && exit 1; }
    local toolkit=$build/cuda12/toolkit
    [ -x "$toolkit/bin/nvcc" ] || fetch_from_conda_forge "$toolkit" \
        cuda-version=12.4 cuda-nvcc-impl cuda-nvcc-tools cuda-cudart-dev cuda-driver-dev libnvjitlink-dev
    targets=warpspeed build_product
    tests/install/cuda12.sh "$toolkit" "$build"
}
