#!/usr/bin/env bash
# python.sh: pip's ways of installing the package, each into a new environment outside the tree.
set -euo pipefail
source_dir=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/support/checks.sh
. "$source_dir/tests/support/checks.sh"
# shellcheck source=tests/install/copy.sh
. "$source_dir/tests/install/copy.sh"
make_scratch
unset WARPSPEED_PLUGIN_PATH LD_LIBRARY_PATH PYTHONPATH
export PIP_DISABLE_PIP_VERSION_CHECK=1
# So that pip's builds are laid out, and compiled, as ccache has seen before.
export CC=${CC:-cc} TMPDIR=$work SKBUILD_BUILD_DIR=build SKBUILD_CMAKE_DEFINE=WARPSPEED_WERROR=${WARPSPEED_WERROR:-OFF}
cd "$work"
copy_checkout "$source_dir" checkout
awk '/^```/ { is_python = $0 == "```python"; next } is_python' checkout/README.md >example.py

# runs_example ENVIRONMENT WHAT: and every library of ours that it loads is in the package.
runs_example() {
    python3 -m venv "$1"
    "$1/bin/pip" install -q "$2"
    grep -q assert example.py
    "$1/bin/python" example.py
    [ "$("$1/bin/pip" freeze | grep -c .)" = 2 ]
    "$1/bin/python" -c 'import warpspeed; t = warpspeed.Table(); print(open("/proc/self/maps").read())' |
        grep -oE '/.*(libinih|libwarpspeed|/ws_).*' | sort -u >loaded
    [ "$(tee /dev/stderr <loaded | grep -c "^$work/$1/")" = 3 ]
}

by_wheel_without_nvcc() {
    python3 -m venv builder
    builder/bin/pip wheel -q --no-deps -C cmake.define.WARPSPEED_CUDA=OFF ./checkout
    rm -r checkout/build
    runs_example from-wheel warpspeed_hash-*-cp310-abi3-*.whl
}

# PyPI's PyTorch brings gigabytes of CUDA libraries, and conda-forge has one without.
passes_on_the_oldest_python_with_pytorch() {
    micromamba create -y -q -p "$work/oldest" --override-channels -c conda-forge python=3.10 pip pytorch-cpu
    oldest/bin/python -m pip install -q --no-compile ./*.whl hypothesis pandas polars pyarrow pytest
    oldest/bin/python -c 'import torch'
    oldest/bin/python -m pytest -q -m 'not long' checkout/python/tests
}

# It has no stable ABI, so it gets a wheel of its own. These tests need only NumPy and pandas.
passes_with_no_gil() {
    micromamba create -y -q -p "$work/no-gil" --override-channels -c conda-forge python-freethreading=3.14 pip
    no-gil/bin/python -m pip install -q --no-compile -C cmake.define.WARPSPEED_CUDA=OFF ./checkout hypothesis pandas pytest
    no-gil/bin/python -m pytest -q checkout/python/tests/test_{process,releases,table}.py
}

check "pip, from a git URL" runs_example from-git "git+file://$work/checkout"
check "pip, from a wheel" by_wheel_without_nvcc
if command -v micromamba >/dev/null; then
    check "Python 3.10 and PyTorch" passes_on_the_oldest_python_with_pytorch
    check "free-threaded Python" passes_with_no_gil
else
    skip "free-threaded Python" "no micromamba"
    skip "Python 3.10 and PyTorch" "no micromamba"
fi
finish python
