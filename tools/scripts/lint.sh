#!/usr/bin/env bash
# lint.sh BUILD: from the top of the tree, with BUILD built.
set -euo pipefail
build=$1

sources() {
    git ls-files -- "$@" ':!tests/frozen/v1/warpspeed'
}

quietly() {
    "$@" 2>&1 | sed '/^[0-9]* warnings* generated/d'
}

# tidy_design SOURCE SLOTS TAGS [FLAG]...: a design is compiled as part of the kit.
tidy_design() {
    quietly clang-tidy --quiet core/cpu/host.c core/plugin.c -- -I. -Iabi -D_GNU_SOURCE -mcx16 \
        "-DWS_DESIGN_SOURCE=\"$1\"" -DWS_SLOTS="$2" -DWS_TAGS="$3" -DWS_TILE=4 '-DWS_DESIGN_NAME="design"' \
        -DWS_HOST_ENTRIES=entries -DWS_HOST_ISA=WS_ISA_PORTABLE "${@:4}"
}

sources '*.c' '*.h' '*.cc' '*.cu' '*.cuh' | xargs clang-format --dry-run --Werror
sources '*.sh' .ci/run | xargs shellcheck --external-sources
"$build/venv/bin/ruff" check --quiet python
"$build/venv/bin/ruff" format --quiet --diff python
"$build/venv/bin/python" -m mypy --no-error-summary --cache-dir "$build/mypy"

# Between them: every scheme, bucket layout and instruction set.
tidy_design plugins/double/double.c 15 0 -mavx2
tidy_design plugins/iceberg/iceberg.c 30 0 -mavx2
tidy_design plugins/iceberg/iceberg.c 32 0
tidy_design plugins/p2/p2.c 28 1 -mavx512bw
tidy_design plugins/double/double.c 12 1 --target=aarch64-linux-gnu -Qunused-arguments -DWS_USES_NEON \
    -isystem /usr/aarch64-linux-gnu/include
tidy_design plugins/cuckoo/cuckoo.c 15 0
tidy_design plugins/chaining/chaining.c 7 0
tidy_design examples/linear_plugin/linear.c 8 0 -DWS_OBSERVED=1
quietly clang-tidy --quiet tests/frozen/v1/*.c tests/install/*.c -- -Iabi

# As CMake compiles each. A file that this build leaves out gets the flags of its neighbours.
apart=(':!core' ':!plugins' ':!examples/linear_plugin' ':!tests/frozen' ':!tests/install')
grep -q peers/boost.cc "$build/compile_commands.json" || apart+=(':!tools/peers/boost.cc')
sources '*.c' '*.cc' "${apart[@]}" |
    quietly xargs -P "$(nproc)" -n 1 clang-tidy --quiet -p "$build" --extra-arg=-Wno-unknown-warning-option
echo "lint: clean"
