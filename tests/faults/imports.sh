#!/bin/bash
# Every call that the libraries import is either wrapped for fault injection or exempt.
set -euf -o pipefail

nm=$(sed -n 's/^NM = //p' "$BUILD/Makefile")
wrapped=$(sed -E 's/^--(wrap=|defsym=__real_)(\w+).*/\2/' "$BUILD/tests/faults/wrap.flags")
exempt=$(sed 's/#.*//' "$SRC/tests/faults/exempt.txt")

imports() {
    local library
    for library in core http tls; do
        library=$BUILD/tests/.libs/lib$library.a
        [ ! -e "$library" ] || $nm --undefined-only "$library"
    done | awk 'NF == 2 { print $2 }' | sort -u
}

# A fortified call, __NAME_chk, is exempt if NAME is. It would get past NAME's wrapper.
is_covered() {
    local pattern plain=$1
    [[ $1 != __*_chk ]] || plain=${1:2:-4}
    for pattern in $exempt; do
        # shellcheck disable=SC2053
        [[ $plain != $pattern ]] || return 0
    done
    [[ $'\n'$wrapped$'\n' == *$'\n'$1$'\n'* ]]
}

if grep -qF .gnu.lto_ "$BUILD/tests/.libs/libcore.a"; then
    echo "gcc has not optimised these objects yet, so they name calls that it will drop"
    exit 77
fi

found=$(imports)
if ! grep -qx mmap64 <<<"$found"; then
    echo "$nm cannot list the C library's calls in these objects"
    exit 77
fi

status=0
for name in $found; do
    is_covered "$name" && continue
    echo "$name is imported: wrap it in tests/faults/wrap-*.c, or say in exempt.txt why not"
    status=1
done

# libfaden-posix cannot be linked with the wrappers, since it defines many of the same calls.
wrapped=
exempt+=" $(sed 's/#.*//' "$SRC/tests/faults/exempt-posix.txt")"
library=$BUILD/.libs/libfaden-posix.so
for name in $([ ! -e "$library" ] || $nm -D --undefined-only "$library" | awk -F'[ @]+' '$2 == "U" { print $3 }'); do
    is_covered "$name" && continue
    echo "libfaden-posix imports $name: say in exempt-posix.txt how its failure is handled"
    status=1
done
exit $status
