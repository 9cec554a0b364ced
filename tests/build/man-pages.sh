#!/bin/bash
# Every exported call has a man page with its prototype, and an undocumented call stops the build.
set -euo pipefail
cd "$BUILD"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

printf '/* A header. */\n\nint faden_undocumented(void);\n' >"$scratch/bad.h"
if awk -v out="$scratch" -f "$SRC/packaging/man/generate.awk" "$scratch/bad.h" 2>"$scratch/complaint"; then
    echo "the generator accepted a call without a comment"
    exit 1
fi
grep -q 'faden_undocumented has no comment' "$scratch/complaint"

[ -e .libs/libfaden.so ] || { echo "shared libraries are disabled"; exit 77; }
for call in $(nm -D --defined-only .libs/libfaden*.so | awk -F'[ @]' '$2 == "T" && $3 ~ /^faden_[a-z]/ { print $3 }'); do
    grep -qF "$call(" "packaging/man/man3/$call.3" || { echo "$call has no man page"; exit 1; }
done

for name in faden_config faden_http_route FADEN_TIMEOUT FADEN_PER_CPU; do
    grep -qw "$name" "packaging/man/$(sed 's/^\.so //' "packaging/man/man3/$name.3")" || { echo "$name has no man page"; exit 1; }
done

if command -v groff >/dev/null; then
    warnings=$(cd packaging/man && groff -man -Tascii -ww -z man3/faden_* man7/* 2>&1)
    [ -z "$warnings" ] || { echo "$warnings"; exit 1; }
fi
