# shellcheck shell=bash
# Shared by the checks of the debugging tools. Installs the default build's library, which knows of
# no sanitizer, in the scratch folder, and goes there.
# shellcheck source=.ci/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

cd "$SCRATCH"
mkdir lib
quietly "$BUILD/libtool" --mode=install install "$BUILD/libfaden.la" "$SCRATCH/lib"

# build PROGRAM COMPILER [FLAGS]: one of tests/debug, as a user would.
build() {
    quietly "${@:2}" -g -pthread -I"$SRC/include" "$SRC/tests/debug/$1.c" -o "$1" \
        -Llib -Wl,-rpath,"$SCRATCH/lib" -lfaden
}

# expect_output WHAT PATTERN...: each is an extended regular expression that ./output must match.
expect_output() {
    local pattern
    for pattern in "${@:2}"; do
        [[ $(<output) =~ $pattern ]] || { cat output; fail "$1: nothing matches '$pattern'"; }
    done
}

# expect_silence WHAT [TOOL...]: every correct program succeeds, and nothing is printed.
expect_silence() {
    local scenarios scenario
    scenarios=$(./correct)
    for scenario in ${scenarios:?}; do
        if ! timeout 120 "${@:2}" ./correct "$scenario" >output 2>&1 || [ -s output ]; then
            cat output
            fail "$1 objects to the correct program '$scenario'"
        fi
    done
}

# expect_fault SCENARIO REPORT [TOOL...]: the fault is reported, with its fiber's own frames.
expect_fault() {
    local name=${1%_and_exit}
    ! timeout 120 "${@:3}" ./planted "$1" >output 2>&1 || fail "the fault in '$1' was missed"
    expect_output "$1" "$2.*${name}_here.*${name}_fiber"
}
