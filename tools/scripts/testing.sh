# shellcheck shell=bash
# For build.sh: the two tiers of tests. $suite, $WS_TEST_DESIGN and $WS_TEST_TIER narrow a run, unless
# they are empty.
: "${root:?}" "${build:?}" "${suite?}"

heading() {
    printf '\n== %s (at %d s)\n' "$1" $SECONDS
}

check_chosen_design() {
    [ -n "${WS_TEST_DESIGN:-}" ] || return 0
    local names
    names=$("$build/bin/warpspeed" list --names --all)
    grep -qixF -- "$WS_TEST_DESIGN" <<<"$names" && return
    echo "build.sh: no design \"$WS_TEST_DESIGN\"; there are: ${names//$'\n'/, }" >&2
    exit 2
}

# The install tests build copies of the tree, most of whose objects are the same as this build's.
share_compiled_objects() {
    try_to_have ccache:ccache || return 0
    export CMAKE_C_COMPILER_LAUNCHER=ccache CCACHE_DIR=$build/ccache CCACHE_BASEDIR=$root
}

prepare_tests() {
    need_test_tools
    share_compiled_objects
    export WARPSPEED_CACHE_DIR=$build/links
    export WS_TEST_DATA=${WS_TEST_DATA:-$root/../shared/data}
    export WS_TEST_GENOME=${WS_TEST_GENOME:-$(find_genome)}
}

# build_outside SOURCE FOLDER: a design of somebody else's, against the installed kit.
build_outside() {
    cmake -S "$1" -B "$2" -G Ninja -DCMAKE_PREFIX_PATH="$build/staged" -DWARPSPEED_CUDA="${cuda:?}" >/dev/null
    cmake --build "$2"
}

# The suites find the example plugin as a ninth design, after any of the caller's own.
build_tests() {
    prepare_tests
    local parts=all
    [ "${WS_TEST_TIER:-}" = quick ] || [ -n "${WS_TEST_DESIGN:-}" ] || parts+=' long_test_parts'
    targets=$parts build_product -DWARPSPEED_TESTS=ON
    cmake --install "$build" --prefix "$build/staged" >/dev/null
    build_outside "$build/staged/share/doc/warpspeed/examples/linear_plugin" "$build/outside"
    [ "$parts" = all ] || build_outside "$root/tests/frozen/v1/linear_plugin" "$build/frozen"
    export WARPSPEED_PLUGIN_PATH=${callers_plugins?}$build/outside WS_TEST_FROZEN_DESIGN=$build/frozen
    WS_TEST_CUDA=$(sed -n 's/^WARPSPEED_HAS_CUDA:INTERNAL=//p' "$build/CMakeCache.txt")
    export WS_TEST_CUDA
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

# The simulator takes only PTX, so the library is told not to spend seconds on linking machine code.
simulated() {
    CUDA_FORCE_PTX_JIT=1 LD_LIBRARY_PATH=$build/gpusim${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH} "$@"
}

has_gpu() {
    "$build/bin/warpspeed" list | grep '^CUDA devices: [1-9]' >/dev/null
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
    heading "Headers, earlier releases and the manual"
    simulated tests/interfaces/releases.sh "$build/staged"
    [ "${WS_TEST_TIER:-}" != long ] || return 0
    tests/interfaces/headers.sh "$build/staged"
    simulated tests/interfaces/manual.sh "$build/staged"
}

test_kernels() {
    [ "$WS_TEST_CUDA" = ON ] || return 0
    heading "Kernels, as users build them"
    build_python
    simulated tests/kernels/kernels.sh "$build/staged" "$build"
}

test_commands() {
    heading "build.sh itself"
    tests/interfaces/build_script.sh "$build" "$cuda" "${architectures:?}"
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
    local marked=
    case ${WS_TEST_TIER:-} in
    quick) marked='not long' ;;
    long) marked=long ;;
    esac
    WS_TEST_NEEDS_GPU=${WS_TEST_CUDA%OFF} simulated run_python -m pytest -q -rs -m "$marked"
    ! has_gpu || run_python -m pytest -q -rs -m "$marked" python/tests/test_cuda*.py
}

run_quick_tier() {
    local -x WS_TEST_TIER=quick
    prepare_tests
    need_python & # which spends much of its time waiting for downloads
    build_tests
    wait $!
    test_layout
    test_suites
    together test_interfaces test_python # since each keeps only one core busy
}

run_long_tier() {
    local -x WS_TEST_TIER=long
    heading "The long tier"
    build_tests
    test_suites
    test_interfaces
    test_python
    test_kernels
    test_commands
}

# A suite or a design that is asked for by name runs whole, in both tiers.
run_tests() {
    if [[ $suite =~ ^(layout|python|kernels|commands)$ ]]; then
        WS_TEST_TIER=quick build_tests
        "test_$suite"
    elif [ "$suite" = interfaces ]; then
        WS_TEST_DESIGN='' build_tests
        test_interfaces
    elif [ -n "$suite${WS_TEST_DESIGN:-}" ]; then
        build_tests
        test_suites
    else
        run_quick_tier
    fi
}

# run_all_tests WITH_QUICK_TIER
run_all_tests() {
    [ "$1" = no ] || run_quick_tier
    run_long_tier
    run_sanitizer_tests
    run_install_tests
    if command -v micromamba >/dev/null; then
        together run_aarch64_tests run_cuda12_tests
    else
        run_aarch64_tests
        heading "CUDA 12.4 is skipped: it needs micromamba"
    fi
}

run_gpu_tests() {
    build_tests
    has_gpu || { "$build/bin/warpspeed" list | tail -1 >&2 && exit 1; }
    run_suites "$build"
}

run_lint() {
    need clang-format:clang-format clang-tidy:clang-tidy shellcheck:shellcheck git:git \
        /usr/aarch64-linux-gnu/include/stdio.h:libc6-dev-arm64-cross
    need_test_tools
    need_peers
    build_python -DWARPSPEED_TESTS=ON -DWARPSPEED_PEERS=ON -DWARPSPEED_BOOST_INCLUDE_DIR="$(find_boost)"
    tools/scripts/lint.sh "$build"
}
