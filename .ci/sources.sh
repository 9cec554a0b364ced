# shellcheck shell=bash
# The source files, and the flags that compile them without a configured build.
cd "$SRC" || exit
ONLY=$* # the arguments of the script that includes this one

# sources PATTERN...: the matching files under the paths in $ONLY, or in the whole project.
sources() {
    local pattern
    for pattern; do
        # shellcheck disable=SC2086
        find ${ONLY:-arch bench examples include src tests} -type f -name "$pattern"
    done | sort
}

# shellcheck disable=SC2034
SOURCE_FLAGS=("${PREPROCESSOR_FLAGS[@]}" -DHAVE_CUNIT -DHAVE_HTTP2 -DHAVE_LIBPQ -DHAVE_LIBURING -DHAVE_TLS
    -DHAVE_PTHREAD_COND_CLOCKWAIT -isystem /usr/include/mariadb
    -DHAVE_VALGRIND_VALGRIND_H -isystem "$(pg_config --includedir)")
