# shellcheck shell=bash
# Servers for the checks that need a database. Each runs on loopback, with its files in the scratch
# folder, until the check ends.
# shellcheck source=.ci/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

cd "$SCRATCH"
DAEMONS=()

stop_daemons() {
    [ ${#DAEMONS[@]} -gt 0 ] || return 0
    {
        kill -INT "${DAEMONS[@]}" || true # after SIGTERM alone, PostgreSQL would wait for its clients
        kill "${DAEMONS[@]}" || true
        wait "${DAEMONS[@]}" || true
    } 2>/dev/null
}
trap 'stop_daemons; clean_up' EXIT

# PostgreSQL and MariaDB refuse to run as root.
AS_OWNER=()
if [ "$(id -u)" = 0 ]; then
    chown nobody .
    AS_OWNER=(setpriv --reuid=nobody --regid=nogroup --clear-groups)
fi

# start_daemon NAME READY COMMAND...: run it with a free port in place of @PORT@, wait until NAME.log
# says READY, and set $PORT. These servers cannot pick a port, so it tries until one is free.
start_daemon() {
    local log=$1.log ready=$2 pid
    shift 2
    for _ in {1..5}; do
        PORT=$((20000 + RANDOM % 10000))
        : >"$log"
        "${@//@PORT@/$PORT}" >>"$log" 2>&1 &
        pid=$!
        for _ in {1..1200}; do
            if grep -qa "$ready" "$log"; then
                DAEMONS+=("$pid")
                return
            fi
            kill -0 $pid 2>/dev/null || continue 2
            sleep 0.05
        done
        DAEMONS+=("$pid")
        break
    done
    fail "did not start: $*: $(<"$log")"
}

# Its user is faden, with no password.
start_postgres() {
    local bin
    bin=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)
    [ -x "$bin/initdb" ] || fail "the package postgresql is missing"
    quietly "${AS_OWNER[@]}" "$bin/initdb" --no-sync --auth=trust --locale=C --username=faden postgres
    start_daemon postgres 'ready to accept connections' "${AS_OWNER[@]}" "$bin/postgres" -D postgres \
        -h 127.0.0.1 -p @PORT@ -k '' -F -N 300
}

start_redis() {
    start_daemon redis 'Ready to accept connections' redis-server --bind 127.0.0.1 --port @PORT@ --save ''
}

# It has no tables, and lets anybody in.
start_mariadb() {
    "${AS_OWNER[@]}" mkdir mariadb
    start_daemon mariadb 'ready for connections' "${AS_OWNER[@]}" /usr/sbin/mariadbd --no-defaults \
        --datadir="$SCRATCH/mariadb" --socket=socket --bind-address=127.0.0.1 --port=@PORT@ \
        --skip-grant-tables --skip-name-resolve --skip-innodb --default-storage-engine=MyISAM \
        --max-connections=300 --back-log=300
}
