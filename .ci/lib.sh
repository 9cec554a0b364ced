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

# use_port PORT: set the flags that compile the sources for it without a configured build.
use_port() {
    # shellcheck disable=SC2034
    PREPROCESSOR_FLAGS=(-D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -I"$SRC/include" -iquote "$SRC/src"
        -iquote "$SRC/arch" -iquote "$SRC/arch/$1" -iquote "$SRC/tests" -iquote "$SRC/tests/arch/$1")
}
use_port "$(uname -m)"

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

# triple PORT: the prefix of its compiler and of its folder under /usr.
triple() {
    case $1 in
    arm) echo arm-linux-gnueabihf ;;
    i386) echo i686-linux-gnu ;;
    ppc64le) echo powerpc64le-linux-gnu ;;
    *) echo "$1-linux-gnu" ;;
    esac
}

# emulator PORT: the command that runs a program that was built for it.
emulator() {
    # Without the library path, an i386 program would get the host's 32-bit C library.
    local root
    root=/usr/$(triple "$1")
    [ "$1" = "$(uname -m)" ] || echo "qemu-$1 -L $root -E LD_LIBRARY_PATH=$root/lib"
}

# Debian's hardening flags, spelled out so that they do not change with the machine.
# shellcheck disable=SC2034
HARDENING=('CPPFLAGS=-D_FORTIFY_SOURCE=2' 'LDFLAGS=-Wl,-z,relro -Wl,-z,now')
# shellcheck disable=SC2034
HARDENING_CFLAGS='-fstack-protector-strong -fstack-clash-protection -fcf-protection -Wformat -Werror=format-security'

# Unpack the release tarball and go there. Every build starts so, which shows that it is complete.
enter_release() {
    (
        flock 9
        rm -f "$BUILD"/faden-*.tar.gz
        quietly make -C "$BUILD" dist
        mkdir "$SCRATCH/faden"
        tar -xf "$BUILD"/faden-*.tar.gz --no-same-owner --strip-components=1 -C "$SCRATCH/faden"
    ) 9>"$BUILD/dist.lock"
    cd "$SCRATCH/faden"
}

# run_suite [MAKE ARGUMENTS]: build and run the tests, showing those that do not pass.
run_suite() {
    local status=0
    make -s -k -j2 "${@:-check}" >suite.out 2>&1 || status=$?
    sed -E '/^(PASS:|SKIP:|  [A-Z]+  )/d' suite.out
    if [ $status != 0 ]; then
        grep -rlE --include='*.trs' 'result: (FAIL|ERROR)' tests | sed 's/trs$/log/' |
            xargs -r grep -vE '^(ok |PASS:|SKIP:)' | sed 150q
    fi
    return $status
}

# run_layers 'LAYER...' [MAKE ARGUMENTS]: the same for the test programs of some layers.
run_layers() {
    local programs
    # shellcheck disable=SC2016
    programs=$(make -s --eval='list: ; @echo $(filter $(LAYERS:%=tests/%/%),$(test_programs))' \
        list LAYERS="$1")
    shift
    run_suite check-TESTS check_PROGRAMS="$programs" TESTS="$programs" "$@"
}

# check_cross_build PORT [LAYERS]
check_cross_build() {
    enter_release
    quietly ./configure --host="$(triple "$1")" --without-liburing --disable-shared CFLAGS=-O2
    run_layers "${2:-arch base sched sync offload io process}" LOG_COMPILER="$(emulator "$1")"

    quietly make -j2 examples/echo
    # shellcheck disable=SC2046
    start_server $(emulator "$1") examples/echo 127.0.0.1:0
    expect_echo "echo on $1"
    stop_server
}

# conda_toolchain PACKAGE...: install them from conda-forge in $CONDA, with a compiler as $CONDA_CC.
conda_toolchain() {
    command -v micromamba >/dev/null || { echo "micromamba is not installed"; exit 77; }
    [ "$(uname -m)" = x86_64 ] || { echo "these packages are for x86-64"; exit 77; }
    CONDA=$SCRATCH/conda
    # shellcheck disable=SC2034
    CONDA_CC=$CONDA/bin/x86_64-conda-linux-gnu-gcc
    quietly micromamba create --yes --prefix "$CONDA" --override-channels --channel conda-forge "$@"
}
