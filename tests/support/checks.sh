# shellcheck shell=bash
# What the test scripts are written with. `check NAME COMMAND...` fails at the first statement of
# COMMAND that fails, and only then shows its output.
#
# The shell ignores a failure before `&&`, after `!`, and in a `$(...)` that is an argument. So give
# each command a statement of its own, and use `fails` and `prints`. The layout suite looks for those.
shopt -s inherit_errexit
passed=0 failed=0 skipped=0

# Sets `status` and `output`. It must not be called in a condition, where -e would be ignored.
run_strictly() {
    set +e
    output=$(
        set -e
        "$@" 2>&1
    )
    status=$?
    set -e
}

check() {
    local name=$1 output status
    shift
    run_strictly "$@"
    if [ "$status" = 0 ]; then
        passed=$((passed + 1))
    else
        failed=$((failed + 1))
        printf 'FAIL %s\n%s\n' "$name" "$output"
    fi
}

# skip NAME WHY
skip() {
    skipped=$((skipped + 1))
    echo "skipped $1: $2"
}

# fails COMMAND...
fails() {
    local output status
    run_strictly "$@"
    echo "$output"
    [ "$status" != 0 ]
}

# prints TEXT COMMAND...: it succeeds, and TEXT is all of its standard output.
prints() {
    local expected=$1 output
    shift
    output=$("$@")
    echo "$output"
    [ "$output" = "$expected" ]
}

# Makes $work, a folder that goes when the script ends.
make_scratch() {
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
}

finish() {
    echo "$1: $passed passed, $failed failed, $skipped skipped"
    [ $((failed == 0 && passed > 0)) = 1 ]
}
