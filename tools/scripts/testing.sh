# shellcheck shell=bash
# For build.sh: the commands that test. $suite and $WS_TEST_DESIGN narrow them, unless empty.
: "${root:?}" "${build:?}" "${suite?}"

heading() {
    printf '\n== %s (at %d s)\n' "$1" $SECONDS
}

# build_outside SOURCE FOLDER: a design of somebody else's, against the installed kit.
build_outside() {
    cmake -S "$1" -B "$2" -G Ninja -DCMAKE_PREFIX_PATH="$build/staged" -DWARPSPEED_CUDA="${cuda:?}" >/dev/null
    cmake --build "$2"
}

check_chosen_design() {
    [ -n "${WS_TEST_DESIGN:-}" ] || return 0
    local names
    names=$("$build/bin/warpspeed" list --names)
    grep -qixF -- "$WS_TEST_DESIGN" <<<"$names" && return
    echo "build.sh: no design \"$WS_TEST_DESIGN\"; there are: ${names//$'\n'/, }" >&2
    exit 2
}

# The suites find the example plugin as a ninth design.
build_tests() {
    need_test_tools
    build_product -DWARPSPEED_TESTS=ON
    cmake --install "$build" --prefix "$build/staged" >/dev/null
    build_outside "$build/staged/share/doc/warpspeed/examples/linear_plugin" "$build/outside"
    build_outside "$root/tests/frozen/v1/linear_plugin" "$build/frozen"
    export WARPSPEED_PLUGIN_PATH=$build/outside WARPSPEED_CACHE_DIR=$build/links
    export WS_TEST_DATA=${WS_TEST_DATA:-$root/../shared/data}
    export WS_TEST_GENOME=${WS_TEST_GENOME:-$(find_genome)}
    check_chosen_design
}

# run_suites FOLDER [CRITERION OPTION]...; under $launcher, if that is set. It leaves out the faults
# that the simulator's own tests provoke.
run_suites() {
    local folder=$1 filter=()
    shift
    case $suite in
    */*) filter=(--filter "$suite") ;;
    ?*) filter=(--filter "$suite/*") ;;
    esac
    "${launcher:-command}" "$folder/tests/suites" --jobs "$(nproc)" "${filter[@]}" "$@" 2>&1 |
        sed -u '/^gpusim: /d'
}

simulated() {
    LD_LIBRARY_PATH=$build/gpusim${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH} "$@"
}

has_gpu() {
    "$build/bin/warpspeed" list | grep '^CUDA devices: [1-9]' >/dev/null
}

# Older sanitizers cannot place their shadow memory beside a randomised address space.
without_randomisation() {
    if setarch "$(uname -m)" -R true 2>/dev/null; then
        setarch "$(uname -m)" -R "$@"
    else
        "$@"
    fi
}

run_thread_sanitizer() {
    targets="stress" build_in "$build/tsan" -DWARPSPEED_TESTS=ON -DWARPSPEED_SANITIZE=thread \
        -DWARPSPEED_CUDA=OFF -DWARPSPEED_MPI=OFF | sed '/^\[/d'
    WARPSPEED_PLUGIN_PATH='' WARPSPEED_ISA=portable TSAN_OPTIONS=halt_on_error=1 \
        without_randomisation "$build/tsan/tests/stress" "$@"
}

run_address_sanitizer() {
    build_in "$build/asan" -DWARPSPEED_TESTS=ON -DWARPSPEED_SANITIZE=address,undefined \
        -DWARPSPEED_ARCHITECTURES= -DWARPSPEED_MPI=OFF | sed '/^\[/d'
    # gcc 12's leak check crashes on the thread-local storage of a loaded library, if it tracks it.
    WARPSPEED_PLUGIN_PATH='' LSAN_OPTIONS="suppressions='$root/tests/leaks.supp':print_suppressions=0" \
        ASAN_OPTIONS=abort_on_error=1:allocator_may_return_null=1:intercept_tls_get_addr=0 \
        UBSAN_OPTIONS=halt_on_error=1:abort_on_error=1 \
        launcher=without_randomisation simulated run_suites "$build/asan"
}

test_suites() {
    heading "Suites, on the CPU and the simulated GPU"
    simulated run_suites "$build"
    if has_gpu; then
        heading "Suites, on the real GPU"
        run_suites "$build"
    fi
}

test_interfaces() {
    heading "Headers, the frozen ABI and the manual's code"
    simulated tests/install/interfaces.sh "$build/staged" "$cuda" "$build/frozen"
}

test_layout() {
    heading "The tree's layout"
    tests/layout/layout.sh "$build"
}

# build_python [CMAKE OPTION]...: the package, in $build/python/site.
build_python() {
    need_python
    build_product -DWARPSPEED_PYTHON=ON -DPython_EXECUTABLE="$build/venv/bin/python" "$@"
    rm -rf "$build/python/site"
    cmake --install "$build" --component python --prefix "$build/python/site" >/dev/null
}

run_python() {
    PYTHONPATH=$build/python/site "$build/venv/bin/python" "$@"
}

test_python() {
    heading "The Python package, on the CPU and the simulated GPU"
    build_python
    local needs_gpu=
    [ ! -e "$build/gpusim/libcuda.so.1" ] || [ "$cuda" = OFF ] || needs_gpu=1
    WS_TEST_NEEDS_GPU=$needs_gpu simulated run_python -m pytest -q
    ! has_gpu || run_python -m pytest -q python/tests/test_cuda.py
}

run_tests() {
    build_tests
    if [[ $suite =~ ^(interfaces|layout|python)$ ]]; then
        "test_$suite"
    elif [ -n "$suite${WS_TEST_DESIGN:-}" ]; then
        test_suites
    else
        test_layout
        test_suites
        test_interfaces
        test_python
    fi
    heading "All passed"
}

run_sanitizer_tests() {
    build_tests
    if [ "${suite:-stress}" = stress ]; then
        heading "ThreadSanitizer"
        run_thread_sanitizer
    fi
    if [ "$suite" != stress ]; then
        heading "AddressSanitizer and UndefinedBehaviorSanitizer"
        WS_TEST_QUICK=1 run_address_sanitizer
    fi
    heading "All passed"
}

run_gpu_tests() {
    build_tests
    has_gpu || { "$build/bin/warpspeed" list | tail -1 >&2 && exit 1; }
    run_suites "$build"
}

run_soak() {
    build_tests
    local seed=${WS_TEST_SEED:-$(date +%s)}
    WS_TEST_SEED=$seed simulated run_suites "$build"
    run_address_sanitizer
    while [ $SECONDS -lt "${SOAK_SECONDS:-3600}" ]; do
        heading "WS_TEST_SEED=$((++seed))"
        WS_TEST_SEED=$seed GPUSIM_SEED=$seed simulated run_suites "$build" \
            --filter '@(conformance|interleavings)/*'
        run_thread_sanitizer "$seed"
    done
}

run_install_tests() {
    need_test_tools
    need git:git clang:clang
    need_python
    tests/install/distribution.sh "$(find_genome)"
    tests/install/python.sh
}

run_aarch64_tests() {
    need_compiler
    need aarch64-linux-gnu-gcc:gcc-aarch64-linux-gnu qemu-aarch64:qemu-user \
        /usr/aarch64-linux-gnu/include/stdio.h:libc6-dev-arm64-cross
    tests/install/aarch64.sh "$build/aarch64" "$(find_new_qemu)"
}

run_cuda12_tests() {
    need_compiler
    command -v micromamba >/dev/null || { echo "build.sh: test-cuda12 needs micromamba" >&2 && exit 1; }
    local toolkit=$build/cuda12/toolkit
    [ -x "$toolkit/bin/nvcc" ] || fetch_from_conda_forge "$toolkit" \
        cuda-version=12.4 cuda-nvcc-impl cuda-nvcc-tools cuda-cudart-dev cuda-driver-dev libnvjitlink-dev
    targets=warpspeed build_product
    CUDA_HOME=$toolkit architectures=release build_in "$build/cuda12" -DWARPSPEED_MPI=OFF | sed '/^\[/d'
    tests/install/cuda12.sh "$build/cuda12" "$toolkit" "$build"
}

run_lint() {
    need clang-format:clang-format clang-tidy:clang-tidy shellcheck:shellcheck git:git \
        /usr/aarch64-linux-gnu/include/stdio.h:libc6-dev-arm64-cross
    need_test_tools
    need_peers
    build_python -DWARPSPEED_TESTS=ON -DWARPSPEED_PEERS=ON -DWARPSPEED_BOOST_INCLUDE_DIR="$(find_boost)"
    tools/scripts/lint.sh "$build"
}
