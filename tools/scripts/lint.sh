#!/usr/bin/env bash
# lint.sh BUILD: from the top of the tree, with BUILD built.
set -euo pipefail
build=$1

sources() {
    git ls-files -- "$@" ':!tests/frozen/v1/warpspeed'
}

sources '*.c' '*.h' '*.cc' '*.cu' '*.cuh' | xargs clang-format --dry-run --Werror
sources '*.sh' .ci/run | xargs shellcheck --external-sources

# Each is checked as CMake compiles it: the kit once for every design and instruction set. A file
# that this build leaves out gets the flags of its neighbours.
sources '*.c' '*.cc' ':!plugins' ':!examples/linear_plugin' ':!tests/frozen' ':!tests/install' |
    xargs -P "$(nproc)" -n 1 clang-tidy --quiet -p "$build" --extra-arg=-Wno-unknown-warning-option 2>&1 |
    sed '/^[0-9]* warnings* generated/d'
clang-tidy --quiet tests/frozen/v1/*.c tests/install/*.c -- -Iabi 2>&1 | sed '/ generated/d'
clang-tidy --quiet core/cpu/host.c -- -I. -Iabi -D_GNU_SOURCE -DWS_SLOTS=8 -DWS_TILE=4 \
    '-DWS_DESIGN_SOURCE="examples/linear_plugin/linear.c"' -DWS_HOST_ENTRIES=entries \
    -DWS_HOST_ISA=WS_ISA_PORTABLE 2>&1 | sed '/ generated/d'
echo "lint: clean"
