#!/bin/bash
# The example's bug hides in the plain order, the search finds it, and its seed repeats it exactly.
set -u
example=$BUILD/examples/seed-search
unset FADEN_SEED

fail() {
    echo "$*" >&2
    exit 1
}

if grep -q '^#define CROSS_COMPILED' "$BUILD/config.h"; then
    echo "the example is built for another CPU"
    exit 77
fi

found=$("$example" 2>&1) && fail "the search found nothing: $found"
[[ $found = *'in the plain order: passed'* ]] || fail "the plain order shows the bug: $found"
[[ $found =~ FADEN_SEED=([0-9]+) ]] || fail "no seed was printed: $found"
seed=${BASH_REMATCH[1]}

first=$(FADEN_SEED=$seed "$example" 2>&1)
[[ $first = *'reader sets the cache: 10'*"fails with FADEN_SEED=$seed "* ]] || fail "$first"
for run in {1..100}; do
    again=$(FADEN_SEED=$seed "$example" 2>&1) && fail "replay $run passed"
    [ "$again" = "$first" ] || fail "replay $run differs: $again"
done

"$example" --fixed || fail "the fixed test fails"
