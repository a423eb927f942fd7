#!/usr/bin/env bash
# aarch64.sh FOLDER: cross-compiles the portable code and runs tests/programs/stress.c under qemu.
# Debian's arm64 libraries are unpacked into FOLDER, so the machine's own packages are not touched.
set -euo pipefail
folder=$1
source_dir=$(realpath "$(dirname "$0")/../..")
libraries=$folder/root/usr/lib/aarch64-linux-gnu

if [ ! -e "$libraries/libinih.so" ]; then
    echo "build.sh: downloading the arm64 build of inih into $folder"
    mkdir -p "$folder/apt/lists/partial"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures::=arm64 -o APT::Sandbox::User="$(id -un)"
        -o Dir::State::Lists="$folder/apt/lists" -o Dir::State::Status=/dev/null -o Dir::Cache="$folder/apt")
    "${apt[@]}" update
    (cd "$folder/apt" && "${apt[@]}" download libinih1:arm64 libinih-dev:arm64)
    for package in "$folder"/apt/*.deb; do
        dpkg-deb -x "$package" "$folder/root"
    done
fi

cmake -S "$source_dir" -B "$folder" -G Ninja -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
    -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DWARPSPEED_PROGRAMS=OFF -DWARPSPEED_MPI=OFF -DWARPSPEED_WERROR=ON \
    -DINIH_LIBRARY="$libraries/libinih.so" -DINIH_INCLUDE_DIR="$folder/root/usr/include" >/dev/null
cmake --build "$folder"

cd "$source_dir"
aarch64-linux-gnu-gcc -O2 -D_GNU_SOURCE -Iabi -I. -Itests tests/programs/stress.c tools/warpspeed/adversarial.c \
    tools/warpspeed/check/{calls,growth,history,linearizable,model,races,support,tickets}.c \
    tools/common/{cli,progress,tables}.c \
    -L"$folder/lib" -lwarpspeed -Wl,-rpath,"$folder/lib:$libraries" -o "$folder/stress"
qemu-aarch64 -L /usr/aarch64-linux-gnu "$folder/stress"
