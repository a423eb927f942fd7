# shellcheck shell=bash
# For this folder's scripts, which each take PREFIX, an installed tree, and run in a scratch folder.
prefix=$1
source_dir=$(realpath "$(dirname "$0")/../..")
# shellcheck source=tests/support/checks.sh
. "$source_dir/tests/support/checks.sh"
make_scratch
cd "$work" || exit
export PKG_CONFIG_PATH=$prefix/lib/pkgconfig PATH=$PATH:${CUDA_HOME:-/usr/local/cuda}/bin

compile_c() {
    "${compiler:-cc}" -Wall -Wextra -Wpedantic -Werror "$@"
}

# link_c PROGRAM [ARGUMENT]...
link_c() {
    compile_c "${@:2}" -L"$prefix/lib" "-Wl,-rpath,$prefix/lib" -lwarpspeed -o "$1"
}

# As `check`, for one that needs device code.
check_on_cuda() {
    if [ "${WS_TEST_CUDA:?}" = ON ]; then
        check "$@"
    else
        skip "$1" "built without CUDA"
    fi
}

check_with_mpi() {
    if [ -e "$prefix/lib/libwarpspeed_mpi.so" ]; then
        compiler=mpicc check "$@"
    else
        skip "$1" "built without MPI"
    fi
}
