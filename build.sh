#!/usr/bin/env bash
# Builds, tests and installs WarpSpeed. CMake does the building.
set -euo pipefail

usage() {
    cat <<'EOF'
usage: ./build.sh [COMMAND] [OPTION]...

  build            the library, plugins and programs, in build/ (the default)
  demo             count a genome's k-mers through nine designs
  test             the quick tier of tests, with CUDA simulated, and on a GPU too if there is one
  test-all         both tiers, and then test-sanitizers, test-install, test-aarch64 and test-cuda12
  test-gpu         only the tests on a real GPU
  test-sanitizers  the tests under ThreadSanitizer, and under ASan and UBSan
  test-install     install, package and build against the result in every way
  test-aarch64     the portable code, cross-compiled and run under qemu
  test-cuda12      a release build with CUDA 12.4, which micromamba installs
  soak             the concurrency tests with new seeds, for about an hour
  fuzz             each file reader under libFuzzer and the sanitizers, for ten minutes
  lint             clang-format, clang-tidy, shellcheck, ruff and mypy
  tiles            the variant plugins for `warpspeed bench tiles`
  gpu-costs        the simulator's counts of each design's kernels, in build/gpu-costs.csv, and of whole calls
  tile-costs       the same for the variant plugins, in build/tile-costs.csv
  peers            compare with Boost, libcuckoo, TBB and Abseil
  python-peers     compare the Python package with pandas, Polars, DuckDB and Arrow
  kmer-peers       compare ws-kmer with KMC and Jellyfish
  serial-shares    how much of each long call stays on one thread, if it has 64
  install          into --prefix (default /usr/local)
  package          a .deb and a tarball in build/packages; implies --release

  --release        machine code for every GPU that nvcc knows, and not only sm_86 and this machine's
  --cpu-only       ignore nvcc
  --prefix DIR     where to install

For test-all:
  --skip-quick     leave out the quick tier, as after `test`

For test, test-gpu and test-sanitizers, in both tiers:
  --suite NAME     only that suite, or only some of it, as in 'registry/long_*'
  --design NAME    only the tests that run on each design, on that one
EOF
}

command=build prefix=/usr/local architectures='86;native' cuda=ON suite='' design='' with_quick=yes
while [ $# -gt 0 ]; do
    case $1 in
    --release) architectures=release ;;
    --cpu-only) cuda=OFF ;;
    --skip-quick) with_quick=no ;;
    --prefix=*) prefix=${1#*=} ;;
    --prefix) prefix=${2:?--prefix needs a folder} && shift ;;
    --suite=?*) suite=${1#*=} ;;
    --suite) suite=${2:?--suite needs a name} && shift ;;
    --design=?*) design=${1#*=} ;;
    --design) design=${2:?--design needs a name} && shift ;;
    -h | --help) usage && exit ;;
    -*) echo "build.sh: no option $1; try --help" >&2 && exit 2 ;;
    *) command=$1 ;;
    esac
    shift
done
if [ -n "$suite$design" ] && [[ ! $command =~ ^test(-gpu|-sanitizers)?$ ]]; then
    echo "build.sh: --suite and --design go with test, test-gpu or test-sanitizers" >&2 && exit 2
fi
if [ $with_quick = no ] && [ "$command" != test-all ]; then
    echo "build.sh: --skip-quick goes with test-all" >&2 && exit 2
fi
[ -z "$design" ] || export WS_TEST_DESIGN=$design
prefix=$(realpath -m -- "$prefix")

# The caller's plugin folders, each ending in a colon. The tests change folder, so these are absolute.
callers_plugins=''
IFS=: read -ra folders <<<"${WARPSPEED_PLUGIN_PATH:-}"
for folder in "${folders[@]}"; do
    [ -z "$folder" ] || callers_plugins+=$(realpath -m -- "$folder"):
done

cd "$(dirname "$0")"
root=$PWD
build=$root/build
# shellcheck source=tools/scripts/dependencies.sh
. tools/scripts/dependencies.sh

# build_in FOLDER [CMAKE OPTION]...; $targets narrows what is built.
build_in() {
    local folder=$1 generator=()
    shift
    [ -f "$folder/CMakeCache.txt" ] || generator=(-G Ninja)
    cmake -S "$root" -B "$folder" "${generator[@]}" -DWARPSPEED_CUDA=$cuda \
        -DWARPSPEED_ARCHITECTURES="$architectures" -DWARPSPEED_WERROR="${WARPSPEED_WERROR:-OFF}" "$@" |
        sed -n 's/^-- \(WarpSpeed.*\)/\1/p'
    # shellcheck disable=SC2086 # a list of words
    cmake --build "$folder" --parallel "$(nproc)" --target ${targets:-all}
}

build_product() {
    need_compiler
    build_in "$build" "$@"
}

# shellcheck source=tools/scripts/testing.sh
. tools/scripts/testing.sh
# shellcheck source=tools/scripts/sanitizers.sh
. tools/scripts/sanitizers.sh
# shellcheck source=tools/scripts/platforms.sh
. tools/scripts/platforms.sh

# Its reads are simulated from the genome, and kept in build/reads.
compare_kmer_counters() {
    need kmc:kmc jellyfish:jellyfish bgzip:tabix /usr/bin/time:time
    need_python
    run_python python/benchmarks/kmer_counters.py "$build/bin/ws-kmer" "$(find_genome)" "$build/reads" "$@"
}

case $command in
build) build_product ;;
demo)
    build_product
    tools/scripts/demo.sh "$build" "$(find_genome)"
    ;;
test) run_tests ;;
test-all) run_all_tests $with_quick ;;
test-gpu) run_gpu_tests ;;
test-sanitizers) run_sanitizer_tests ;;
test-install) run_install_tests ;;
test-aarch64) run_aarch64_tests ;;
test-cuda12) run_cuda12_tests ;;
soak) run_soak ;;
fuzz)
    need clang:clang bzip2:bzip2 xz:xz-utils zstd:zstd
    need "$(clang -print-runtime-dir):libclang-rt-dev"
    build_product
    tests/fuzz/fuzz.sh "$build" "${FUZZ_SECONDS:-600}"
    ;;
lint) run_lint ;;
tiles) targets="all warpspeed_tile_variants" build_product ;;
gpu-costs)
    WS_TEST_TIER=quick build_tests
    simulated tests/programs/gpu_costs.sh "$build" "$build/gpu-costs.csv" 65536 "$build"/lib/warpspeed/*.so
    echo
    simulated "$build/tests/call_costs"
    ;;
tile-costs)
    WS_TEST_TIER=quick build_tests
    targets=warpspeed_tile_variants build_product
    simulated tests/programs/gpu_costs.sh "$build" "$build/tile-costs.csv" 4096 "$build"/lib/warpspeed/tiles/*.so
    ;;
peers)
    need_peers
    build_product -DWARPSPEED_PEERS=ON -DWARPSPEED_BOOST_INCLUDE_DIR="$(find_boost)"
    "$build/bin/ws-peers" --keys 100000
    echo
    "$build/bin/ws-peers"
    ;;
python-peers)
    build_python
    run_python python/benchmarks/peers.py
    ;;
kmer-peers)
    build_product
    compare_kmer_counters
    ;;
serial-shares)
    prepare_tests
    targets=serial_shares build_product -DWARPSPEED_TESTS=ON
    compare_kmer_counters --only-make-inputs
    WARPSPEED_PLUGIN_PATH=$build/lib/warpspeed "$build/tests/serial_shares" 16000000 64 "$build"/reads/*.fq*
    ;;
install)
    build_product
    cmake --install "$build" --prefix "$prefix"
    ;;
package)
    architectures=release
    targets="all package" build_product
    ;;
*) echo "build.sh: no command \"$command\"; try --help" >&2 && exit 2 ;;
esac
[[ $command != test* ]] || heading "All passed"
