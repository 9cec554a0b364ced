#!/bin/bash
# A file of faden that makes a call which libfaden-posix can park must mark it with FADEN__OWN.
set -euo pipefail
cd "$SRC/src"

calls='readv?|writev?|recv(from|msg)?|send(to|msg)?|connect|accept4?|p?poll|p?select'
calls+='|u?sleep|(clock_)?nanosleep|getaddrinfo|pthread_join|(sem|pthread_cond)_(timed|clock)?wait'

# These lines run only on faden's own threads or between fibers, or are marked by their one caller.
allowed='^runtime/|^debug/monitor.c|^offload/pool.c|^io/backend/(ring.c|kernel.h)'
allowed+='|^net/resolve.c:.*getaddrinfo'
# With one argument, it is a function of the file's own.
allowed+='|(read|write|send|recv|connect|accept|poll)\(\w*\)'

unmarked() {
    grep -rnE --include='*.[ch]' "(^|[^_a-z>.\"])($calls)\([^2]" "$@" |
        grep -vE "FADEN__OWN|^[^ ]* *(/?\*|static )|$allowed" || true
}

[ "$(unmarked posix)" ] || { echo "the search finds nothing, even among the stand-ins"; exit 1; }
found=$(unmarked -- */ | sed '/^posix/d')
[ -z "$found" ] || { printf 'wrap these in FADEN__OWN, from base/own-call.h:\n%s\n' "$found"; exit 1; }
