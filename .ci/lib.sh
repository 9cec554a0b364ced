# shellcheck shell=bash
# Shared by the scripts under .ci. Gives each a scratch folder, $SCRATCH, and removes it afterwards.
set -euo pipefail

SRC=${SRC:-$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)}
BUILD=${BUILD:-$SRC/build}
SCRATCH=$(mktemp -d)
SERVER=

clean_up() {
    [ -z "$SERVER" ] || kill "$SERVER" 2>/dev/null || true
    chmod -R u+w "$SCRATCH"
    rm -rf "$SCRATCH"
}
trap clean_up EXIT

# shellcheck disable=SC2034
PREPROCESSOR_FLAGS=(-D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I"$SRC/include" -iquote "$SRC/src"
    -iquote "$SRC/arch" -iquote "$SRC/tests")

fail() {
    echo "$0: $*" >&2
    exit 1
}

# quietly COMMAND...: show its output only if it fails.
quietly() {
    local log
    log=$(mktemp -p "$SCRATCH")
    "$@" >"$log" 2>&1 || { tail -n 200 "$log" >&2; fail "failed: $*"; }
}

# start_server COMMAND...: wait for its "listening on", and set $HOST and $PORT.
start_server() {
    : >"$SCRATCH/server.out"
    "$@" >>"$SCRATCH/server.out" &
    SERVER=$!
    for _ in {1..300}; do
        if [[ $(<"$SCRATCH/server.out") =~ listening\ on\ ([0-9.]+):([0-9]+) ]]; then
            # shellcheck disable=SC2034
            HOST=${BASH_REMATCH[1]} PORT=${BASH_REMATCH[2]}
            return
        fi
        kill -0 "$SERVER" 2>/dev/null || break
        sleep 0.1
    done
    fail "did not start: $*"
}

stop_server() {
    kill "$SERVER"
    wait "$SERVER" || fail "the server answered SIGTERM with status $?"
    SERVER=
}

# expect WHAT ACTUAL EXPECTED
expect() {
    [ "$2" = "$3" ] || fail "$1: expected '$3', got '$2'"
}

expect_echo() {
    expect "$1" "$(echo 'hello, faden' | timeout 20 nc -N "$HOST" "$PORT")" 'hello, faden'
}

# emulator CPU: the command that runs a program built by CPU-linux-gnu-gcc.
emulator() {
    [ "$1" = "$(uname -m)" ] || echo "qemu-$1 -L /usr/$1-linux-gnu"
}
