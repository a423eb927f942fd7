#!/usr/bin/env bash
# lint.sh BUILD: from the top of the tree, with BUILD built.
set -euo pipefail
build=$1

sources() {
    git ls-files -- "$@" ':!tests/frozen/*/warpspeed/*'
}

# A design is compiled as part of the kit. design_job SOURCE SLOTS TAGS [FLAG]...
design_job() {
    echo core/cpu/host.c core/plugin.c -- -I. -Iabi -D_GNU_SOURCE -mcx16 "'-DWS_DESIGN_SOURCE=\"$1\"'" \
        -DWS_SLOTS="$2" -DWS_TAGS="$3" -DWS_TILE=4 "'-DWS_DESIGN_NAME=\"design\"'" \
        -DWS_HOST_ENTRIES=entries -DWS_HOST_ISA=WS_ISA_PORTABLE "${@:4}"
}

# Prints a line of clang-tidy's arguments for each job, the slowest first, so that all end together.
tidy_jobs() {
    # Between them: every scheme, bucket layout and instruction set.
    design_job plugins/double/double.c 15 0 -mavx2
    design_job plugins/iceberg/iceberg.c 30 0 -mavx2
    design_job plugins/iceberg/iceberg.c 32 0
    design_job plugins/p2/p2.c 28 1 -mavx512bw
    design_job plugins/double/double.c 12 1 --target=aarch64-linux-gnu -Qunused-arguments -DWS_USES_NEON \
        -isystem /usr/aarch64-linux-gnu/include
    design_job plugins/cuckoo/cuckoo.c 15 0
    design_job plugins/chaining/chaining.c 7 0
    local flat=(-UWS_TILE -DWS_TILE=1)
    design_job plugins/flat/flat.c 4 0 "${flat[@]}" -mavx2
    design_job plugins/flat/flat.c 8 0 "${flat[@]}" -DWS_KEY_BITS=32 -DWS_VALUE_BITS=32
    design_job examples/linear_plugin/linear.c 8 0 -DWS_OBSERVED=1
    echo tests/frozen/v*/{application,layout,plugin}.c tests/install/*.c -- -Iabi
    local cuda_headers
    cuda_headers=$(grep -om1 -- '-isystem [^ ]*cuda[^ ]*' "$build/compile_commands.json") &&
        echo tests/kernels/run_ptx.c -- -Iabi "$cuda_headers" "'-DDESIGNS(X)=X(p2)'"
    echo tests/frozen/v*/kit_names.c -- -I. -Iabi -D_GNU_SOURCE -mcx16 -DWS_SLOTS=15 -DWS_TILE=2

    # As CMake compiles each. A file that this build leaves out gets the flags of its neighbours.
    local apart=(':!core' ':!plugins' ':!examples/linear_plugin' ':!tests/frozen' ':!tests/install' ':!tests/kernels')
    grep -q peers/boost.cc "$build/compile_commands.json" || apart+=(':!tools/peers/boost.cc')
    sources '*.cc' "${apart[@]}"
    sources '*.c' "${apart[@]}"
}

sources '*.c' '*.h' '*.cc' '*.cu' '*.cuh' | xargs clang-format --dry-run --Werror
sources '*.sh' .ci/run | xargs shellcheck --external-sources
sources '*.py' '*.pyi' | xargs "$build/venv/bin/ruff" check --quiet
sources '*.py' '*.pyi' | xargs "$build/venv/bin/ruff" format --quiet --diff
"$build/venv/bin/python" -m mypy --no-error-summary --cache-dir "$build/mypy"
tidy_jobs | xargs -P "$(nproc)" -L 1 clang-tidy --quiet -p "$build" --extra-arg=-Wno-unknown-warning-option 2>&1 |
    sed '/^[0-9]* warnings* generated/d'
echo "lint: clean"
