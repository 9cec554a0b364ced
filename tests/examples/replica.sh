#!/bin/bash
# The replicated store: the search finds its bug and the seed repeats it, the store passes without
# the bug, and the same code elects leaders and keeps its data on real sockets.
set -u
simulated=$BUILD/examples/replica-test
unset FADEN_SEED FADEN_TRACE

fail() {
    echo "$*" >&2
    exit 1
}

if grep -q '^#define CROSS_COMPILED' "$BUILD/config.h"; then
    echo "the example is built for another CPU"
    exit 77
fi

found=$("$simulated" --bug stale-reads 2>&1) && fail "the search found nothing: $found"
[[ $found =~ 'was written'.*FADEN_SEED=([0-9]+) ]] || fail "no seed was printed: $found"
seed=${BASH_REMATCH[1]}

replay() {
    FADEN_SEED=$seed FADEN_TRACE=1 "$simulated" --bug stale-reads 2>&1
}

first=$(replay)
[[ $first = *' leads in term '*"fails with FADEN_SEED=$seed "* ]] || fail "$first"
for ((run = 1; run <= ${REPLAYS:-5}; run++)); do
    again=$(replay) && fail "replay $run passed"
    [ "$again" = "$first" ] || fail "replay $run differs"
done

"$simulated" --bug stale-reads --faults none --first "$seed" --seeds 10 ||
    fail "the bug shows without a fault"
"$simulated" --first "$seed" --seeds "${SEEDS:-20}" || fail "the store fails without the bug"

# Each replica has a loopback address of its own, so that runs of this test do not meet.
scratch=$(mktemp -d)
network=127.$((RANDOM % 250 + 1)).$((RANDOM % 250 + 1))
port=17001
pids=()
trap 'kill "${pids[@]}" 2>/dev/null; wait; rm -rf "$scratch"' EXIT

start() {
    "$BUILD/examples/replica" --id "$1" --file "$scratch/$1" "$network.$1:$port" \
        --peers "$network.$(($1 % 3 + 1)):$port,$network.$((($1 + 1) % 3 + 1)):$port" >/dev/null &
    pids[$1]=$!
}

# ask REQUEST: try each replica until one says ok. Sets reply and leader.
ask() {
    for ((try = 0; try < 600; try++)); do
        leader=$((try % 3 + 1))
        reply=$({ echo "$1" >&3 && read -r -t 5 line <&3 && echo "$line"; } 2>/dev/null \
            3<>"/dev/tcp/$network.$leader/$port")
        [[ $reply != ok* ]] || return 0
        sleep 0.05
    done
    fail "no replica has taken \"$1\""
}

for id in 1 2 3; do start $id; done
ask 'set colour green'
kill -KILL "${pids[leader]}"
wait "${pids[leader]}" 2>/dev/null
ask 'get colour'
[ "$reply" = 'ok green' ] || fail "after the leader's death: $reply"

kill -KILL "${pids[@]}" 2>/dev/null
wait "${pids[@]}" 2>/dev/null
for id in 1 2 3; do start $id; done
ask 'get colour'
[ "$reply" = 'ok green' ] || fail "after a restart of all three: $reply"
