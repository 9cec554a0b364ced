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
        libfaden:http*.h | libfaden:websocket.h | libfaden:tls.h | libfaden:posix.h) ;;
        libfaden:* | libfaden-http:http*.h | libfaden-http:websocket.h | libfaden-tls:tls.h | \
            libfaden-posix:posix.h)
            sed -nE '/^(typedef|static)/d; s/^([a-z].*[ *])?(faden_\w+)\(.*/\2/p' "$header" ;;
        esac
    done | sort
}

# exported LIBRARY: with their versions.
exported() {
    nm -D --defined-only "$1" | awk '$2 != "A" && $3 !~ /^(_init|_fini|_end|_edata|__bss_start)$/ { print $3 }' | sort
}

# libfaden and libfaden-posix share a few names that are not for users.
expect_none "the private exports have changed" "$(for library in libfaden*.so; do exported "$library"; done |
    grep '_PRIVATE$' | grep -vE '^faden__(lift_limits|own_calls|run_on_resolver|posix_run)@' || true)"

# Besides those, libfaden-posix may export only what stands in for the C and C++ libraries.
if [ -e libfaden-posix.so ]; then
    mapfile -t system < <(ldd libfaden-posix.so | awk '/lib(c|pthread)[.-]/ { print $3 }')
    expect_none "libfaden-posix exports names that libc does not have" "$(comm -23 \
        <(exported libfaden-posix.so | sed '/@@FADEN_/d; /^__cxa_guard_/d; s/@.*//' | sort) \
        <(for library in "${system[@]}"; do exported "$library"; done | cut -d@ -f1 | sort))"
fi

for library in libfaden*.so; do
    exports=$(exported "$library" | grep -v '_PRIVATE$')
    [ "$library" != libfaden-posix.so ] || exports=$(grep ^faden <<<"$exports")
    expect_none "$library exports (<) other calls than its headers declare (>); see packaging/abi/*.map" \
        "$(diff <(cut -d@ -f1 <<<"$exports" | sort) <(declared "${library%.so}") || true)"
    expect_none "$library has unversioned symbols" "$(sed '/@@FADEN_/d' <<<"$exports")"
    expect_none "$library reaches its own calls through the dynamic linker" \
        "$(readelf -rW "$library" | grep -F @@FADEN_ | grep -v faden__own_calls || true)"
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
