# shellcheck shell=bash
# For the test scripts: `check NAME COMMAND...` shows the output only of a command that fails.
passed=0 failed=0

check() {
    local name=$1 output status
    shift
    # Not in a condition, where the shell would ignore -e within it.
    set +e
    output=$(set -e && "$@" 2>&1)
    status=$?
    set -e
    if [ $status = 0 ]; then
        passed=$((passed + 1))
    else
        failed=$((failed + 1))
        printf 'FAIL %s\n%s\n' "$name" "$output"
    fi
}

finish() {
    echo "$1: $passed passed, $failed failed"
    [ $failed = 0 ] && [ $passed -gt 0 ]
}
