#!/usr/bin/env bash
# manual.sh PREFIX: the manual's C and CUDA code compiles and runs, the tutorial does what it says,
# and every link leads somewhere. python/tests/test_manual.py runs its Python.
set -euo pipefail
# shellcheck source=tests/interfaces/installed.sh
. "$(dirname "$0")/installed.sh"
pages=("$source_dir/README.md" "$source_dir"/docs/*.md)

# A block with a main() is run too.
c_block_works() {
    if grep -q 'int main' "$1"; then
        link_c block -I"$prefix/include" "$1"
        ./block
    else
        compile_c -I"$prefix/include" -c "$1" -o block.o
    fi
}

is_in_the_example_plugin() {
    local example block
    example=$(<"$source_dir/examples/linear_plugin/linear.c")
    block=$(<"$1")
    [[ $example == *"$block"* ]]
}

# Saves the tutorial's blocks in order: one whose first line names a file as that file, commands as
# N.sh, and the text that follows commands as N.txt.
unpack_tutorial() {
    mkdir tutorial
    awk '/^```sh$/ { out = "tutorial/" ++steps ".sh"; next }
         /^```text$/ { out = "tutorial/" steps ".txt"; next }
         /^```(c|cuda)$/ { getline; out = "tutorial/" $2 }
         /^```/ { out = "" } out { print > out }' "$source_dir/docs/tutorial.md"
}

# In the checkout that the tutorial supposes, the simulator is already in use.
tutorial_step_works() {
    cd tutorial
    bash -euo pipefail "$1" | diff "${1%.sh}.txt" -
}

# The anchors that a page's headings have on GitHub.
anchors_of() {
    sed -n 's/^#\+ //p' "$1" | tr '[:upper:]' '[:lower:]' | tr -cd 'a-z0-9_ \n-' | tr ' ' -
}

links_lead_somewhere() {
    local link file
    cd "${1%/*}"
    grep -oP '\]\(\K(?!https?:)[^)]+' "$1" >"$work/links" || :
    while read -r link; do
        echo "$link"
        file=${link%%#*}
        [ -e "${file:=$1}" ]
        [[ $link != *#* ]] || anchors_of "$file" | grep -xF -- "${link#*#}" >/dev/null
    done <"$work/links"
}

finds_a_dead_link() {
    printf '# Here\n[a](#here) [b](%s)\n' "$1" >dead.md
    fails links_lead_somewhere "$work/dead.md"
}

readme_lists_every_page() {
    local page
    for page in "${pages[@]:1}"; do
        grep -F "(docs/${page##*/})" "$source_dir/README.md"
    done
}

kit_names_in() {
    grep -ohE '\b(ws|WS)_[A-Za-z0-9_]+' "$@" | sort -u
}

designs_use_only_listed_names() {
    kit_names_in "$source_dir/docs/kit.md" >listed
    kit_names_in "$source_dir"/{plugins/*,examples/linear_plugin,tests/frozen/v1/linear_plugin}/*.c >used
    kit_names_in -r "$prefix/include/warpspeed/kit" >defined
    prints '' comm -13 listed used
    prints '' comm -23 listed defined
}

mkdir blocks
awk '/^```(c|cuda)$/ { n = split(FILENAME, path, "/"); out = "blocks/" path[n] "-" FNR "." substr($0, 4); next }
     /^```/ { out = "" } out { print > out }' "${pages[@]}"
for block in blocks/*; do
    case $block in
    blocks/tutorial*) ;;
    *.cuda) check_on_cuda "$block" nvcc -x cu -rdc=true -fatbin -I"$prefix/include" "$block" -o block.fatbin ;;
    blocks/mpi*) check_with_mpi "$block" link_c block -I"$prefix/include" "$block" -lwarpspeed_mpi ;;
    blocks/plugins*) check "$block" is_in_the_example_plugin "$block" ;;
    *) check "$block" c_block_works "$block" ;;
    esac
done

unpack_tutorial
for text in tutorial/*.txt; do
    step=$(basename "$text" .txt).sh checker=check
    if grep -q nvcc "tutorial/$step"; then checker=check_on_cuda; fi
    $checker "the tutorial's $step" tutorial_step_works "$step"
done

for page in "${pages[@]}"; do
    check "the links of $page" links_lead_somewhere "$page"
done
check "a link to no page" finds_a_dead_link none.md
check "a link to no heading" finds_a_dead_link dead.md#there
check "the README lists every page" readme_lists_every_page
check "the designs use only the kit's listed names" designs_use_only_listed_names
finish manual
