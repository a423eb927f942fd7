# shellcheck shell=bash
# For build.sh: the tests under sanitizers, and the soak. They take the built-in designs only, since
# a sanitizer cannot follow a plugin that was built without it.
: "${root:?}" "${build:?}" "${suite?}"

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
        -DWARPSPEED_ARCHITECTURES= -DWARPSPEED_DEVICE_CODE_FROM="$build" -DWARPSPEED_MPI=OFF | sed '/^\[/d'
    # gcc 12's leak check crashes on the thread-local storage of a loaded library, if it tracks it.
    WARPSPEED_PLUGIN_PATH='' LSAN_OPTIONS="suppressions='$root/tests/leaks.supp':print_suppressions=0" \
        ASAN_OPTIONS=abort_on_error=1:allocator_may_return_null=1:intercept_tls_get_addr=0 \
        UBSAN_OPTIONS=halt_on_error=1:abort_on_error=1 \
        launcher=without_randomisation simulated run_suites "$build/asan"
}

run_sanitizer_tests() {
    WS_TEST_TIER=quick build_tests
    if [ "${suite:-stress}" = stress ]; then
        heading "ThreadSanitizer"
        run_thread_sanitizer
    fi
    if [ "$suite" != stress ]; then
        heading "AddressSanitizer and UndefinedBehaviorSanitizer"
        WS_TEST_QUICK=1 run_address_sanitizer
    fi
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
