# shellcheck shell=bash
# For build.sh: finds what a command needs, and on Debian or Ubuntu installs what is missing.

# A header if it ends in .h or .hh, a file if it begins with /, and else a program.
is_present() {
    case $1 in
    /*) [ -e "$1" ] ;;
    *.h) echo "#include <$1>" | "${CC:-cc}" -E -x c - >/dev/null 2>&1 ;;
    *.hh) echo "#include <$1>" | "${CXX:-c++}" -E -x c++ - >/dev/null 2>&1 ;;
    *) command -v "$1" >/dev/null ;;
    esac
}

has_apt() {
    [ -f /etc/debian_version ] && command -v apt-get >/dev/null
}

apt_as_root() {
    local sudo=()
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@" >&2
}

# try_to_have THING:PACKAGE...
try_to_have() {
    local pair missing=()
    for pair; do
        is_present "${pair%%:*}" || missing+=("${pair#*:}")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if has_apt; then
        echo "build.sh: installing ${missing[*]}" >&2
        [ -n "${apt_is_updated:-}" ] || apt_as_root update || true
        apt_is_updated=1
        apt_as_root install -y --no-install-recommends "${missing[@]}" && return 0
    fi
    echo "build.sh: missing, by their Debian names: ${missing[*]}" >&2
    return 1
}

need() {
    try_to_have "$@" || exit 1
}

need_compiler() {
    need "${CC:-cc}:gcc" "${CXX:-c++}:g++" stdio.h:libc6-dev cmake:cmake ninja:ninja-build \
        ini.h:libinih-dev zlib.h:zlib1g-dev bzlib.h:libbz2-dev lzma.h:liblzma-dev zstd.h:libzstd-dev
    try_to_have isa-l.h:libisal-dev || echo "build.sh: so gzip is read by zlib, which is slower" >&2
}

need_test_tools() {
    need_compiler
    need pkg-config:pkg-config criterion/criterion.h:libcriterion-dev bzip2:bzip2 xz:xz-utils zstd:zstd
    try_to_have mpicc:libopenmpi-dev mpirun:openmpi-bin || echo "build.sh: so MPI is not tested" >&2
}

# Makes $build/venv, with what the package's tests need, unless it is there.
need_python() {
    need python3:python3
    local headers requirements=python/requirements-dev.txt venv=${build:?}/venv
    headers=$(python3 -c 'import sysconfig; print(sysconfig.get_path("include"))')
    need "$headers/Python.h:python3-dev"
    python3 -c 'import ensurepip' 2>/dev/null || need /no/ensurepip:python3-venv
    cmp -s $requirements "$venv/installed" && "$venv/bin/python" -c 'import pytest' && return
    echo "build.sh: installing $requirements in $venv" >&2
    python3 -m venv --clear "$venv"
    "$venv/bin/python" -m pip install -q --no-compile --disable-pip-version-check -r $requirements
    cp $requirements "$venv/installed"
}

need_peers() {
    need_compiler
    need libcuckoo/cuckoohash_map.hh:libcuckoo-dev /usr/include/tbb:libtbb-dev /usr/include/absl:libabsl-dev
}

# fetch_from_conda_forge FOLDER PACKAGE...: one at a time, since they share a cache of packages.
fetch_from_conda_forge() {
    command -v micromamba >/dev/null || return
    mkdir -p "${build:?}"
    flock "$build/conda.lock" micromamba create -y -q -p "$1" --override-channels -c conda-forge "${@:2}" >&2
}

# Prints a qemu for AArch64 that has FEAT_LSE2 and the Neoverse V1, as 8.1 and later do, or nothing.
find_new_qemu() {
    local fetched=${build:?}/qemu/bin/qemu-execve-aarch64
    if qemu-aarch64 -cpu help | grep neoverse-v1 >/dev/null; then
        echo qemu-aarch64
    elif [ -x "$fetched" ] || fetch_from_conda_forge "$build/qemu" 'qemu-execve-aarch64>=9'; then
        echo "$fetched"
    else
        echo "build.sh: the NEON build is not run; install micromamba, or qemu 8.1 or later" >&2
    fi
}

# Prints the folder of headers that has Boost's bulk visits, which came in 1.84, or nothing.
find_boost() {
    local folder fetched=${build:?}/boost
    for folder in "${BOOST_ROOT:-/usr/local}/include" /usr/include "$fetched/include"; do
        if grep -qs bulk_visit_size "$folder/boost/unordered/concurrent_flat_map.hpp"; then
            echo "$folder"
            return
        fi
    done
    if fetch_from_conda_forge "$fetched" 'libboost-headers>=1.84'; then
        echo "$fetched/include"
    else
        echo "build.sh: Boost is left out; install micromamba, or set BOOST_ROOT to 1.84 or later" >&2
    fi
}

# Prints the path of the E. coli genome, or nothing. The package is unpacked and not installed: the
# file is under /usr/share/doc, which containers leave out.
find_genome() {
    local file=usr/share/doc/bowtie/examples/genomes/NC_008253.fna.gz unpacked=${build:?}/genome
    if [ -f "/$file" ]; then
        echo "/$file"
        return
    fi
    if [ ! -f "$unpacked/$file" ] && has_apt; then
        echo "build.sh: downloading bowtie-examples, for its genome" >&2
        mkdir -p "$unpacked"
        (
            cd "$unpacked" || exit
            apt-get -qq download bowtie-examples 2>/dev/null ||
                { apt_as_root update && apt-get -qq download bowtie-examples; }
            dpkg-deb -x bowtie-examples_*.deb .
        ) >&2 || true
    fi
    [ ! -f "$unpacked/$file" ] || echo "$unpacked/$file"
}
