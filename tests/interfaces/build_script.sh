#!/usr/bin/env bash
# build_script.sh BUILD CUDA ARCHITECTURES: build.sh does what the manual says. BUILD is the tests'
# build, which the last two settings keep from being configured differently.
set -euo pipefail
build=$1 options=()
[ "$2" = ON ] || options+=(--cpu-only)
[ "$3" != release ] || options+=(--release)
source_dir=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/support/checks.sh
. "$source_dir/tests/support/checks.sh"
make_scratch
cd "$work"
unset WS_TEST_TIER WARPSPEED_PLUGIN_PATH

build_sh() {
    "$source_dir/build.sh" "${options[@]}" "$@"
}

# By a relative path, too.
suites_run_on_the_callers_plugin() {
    mkdir plugins
    cp "$build/lib/warpspeed/ws_p2.so" plugins/ws_mine.so
    WARPSPEED_PLUGIN_PATH=plugins build_sh test --suite 'conformance/empty_*' --design mine >ran
    grep 'Tested: [1-9].*Failing: 0' ran
}

demo_counts_through_the_eight_and_flat() {
    build_sh demo >counted
    prints 9 grep -cE '^[a-z0-9_]+ +[1-9][0-9]{6} ' counted
}

check "the suites run on a plugin in WARPSPEED_PLUGIN_PATH" suites_run_on_the_callers_plugin
check "the demo" demo_counts_through_the_eight_and_flat
check "an option of another command" fails build_sh test --skip-quick
finish commands
