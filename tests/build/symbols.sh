#!/bin/bash
# The shared libraries export just what the headers declare, under a version, and call themselves
# directly. The static ones define only names with faden's prefix.
set -euo pipefail
cd "$BUILD/.libs"
[ -e libfaden.so ] || { echo "shared libraries are disabled"; exit 77; }
status=0

# expect_none COMPLAINT TEXT
expect_none() {
    [ -z "$2" ] || { printf '%s:\n%s\n' "$1" "$2"; status=1; }
}

# declared LIBRARY: the calls in its headers.
declared() {
    local header
    for header in "$SRC"/include/faden/*.h; do
        case $1:${header##*/} in
        libfaden:http.h | libfaden:tls.h) ;;
        libfaden:* | libfaden-http:http.h | libfaden-tls:tls.h)
            sed -nE '/^(typedef|static)/d; s/^([a-z].*[ *])?(faden_\w+)\(.*/\2/p' "$header" ;;
        esac
    done | sort
}

for library in libfaden*.so; do
    exports=$(nm -D --defined-only "$library" | awk '$2 != "A" { print $3 }' | sort)
    expect_none "$library exports (<) other calls than its headers declare (>); see packaging/abi/*.map" \
        "$(diff <(cut -d@ -f1 <<<"$exports" | sort) <(declared "${library%.so}") || true)"
    expect_none "$library has unversioned symbols" "$(sed '/@@FADEN_/d' <<<"$exports")"
    expect_none "$library reaches its own calls through the dynamic linker" \
        "$(readelf -rW "$library" | grep -F @@FADEN_ || true)"
    expect_none "$library asks for an executable stack" \
        "$(readelf -lW "$library" | sed -n '/GNU_STACK.*RWE/p')"
    [[ $(readelf -d "$library") = *NOW* ]] || expect_none "binds lazily" "$library"
done

for library in libfaden*.a; do
    [ -e "$library" ] || continue
    # Names that start with _ or . are the compiler's.
    expect_none "$library defines names without the prefix" \
        "$(nm -g --defined-only "$library" | awk 'NF == 3 && $3 !~ /^(faden_|[_.])/')"
done
exit $status
