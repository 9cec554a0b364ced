#!/bin/bash
# Each public header compiles alone as strict C99 and C++11, and takes no name that is not faden's.
set -euo pipefail
# shellcheck disable=SC2206
cc=($CC) cxx=($CXX)
strict=(-pedantic -Wall -Wextra -Werror -fsyntax-only -I"$SRC/include")
cd "$SRC/include"
headers=(faden.h faden/*.h)

program() {
    printf '#include <%s>\n' "$@"
    echo 'static int now, go, yield, end; int main(void) { return now + go + yield + end; }'
}

for header in "${headers[@]}"; do
    program "$header" "$header" | "${cc[@]}" -std=c99 "${strict[@]}" -x c -
done

if grep -nE '_Atomic|stdatomic|\<asm\>' "${headers[@]}"; then
    echo "not every compiler mode accepts the lines above"
    exit 1
fi

# Macros, tags, typedef names and enumerators. The linker's names are in symbols.sh.
foreign=$(sed -nE -e 's/^#define (\w+).*/\1/p' \
    -e 's/^(typedef )?(struct|union|enum) (\w+) \{.*/\3/p' \
    -e 's/^(\}|typedef [^(]*) \**(\w+)(;|\([^(]).*/\2/p' \
    -e '/^(typedef )?enum.*\{$/,/^\}/ s/^    (\w+).*/\1/p' "${headers[@]}" |
    sed -E '/^(faden|FADEN)_/d')
[ -z "$foreign" ] || { echo "names without the prefix: $foreign"; exit 1; }

# check_jumps COMPILER...: a jump past a block macro does not compile, and one out of it does.
check_jumps() {
    local macro start=$'#include <faden.h>\nint f(int x) { ' end='out: return x; }'
    for macro in 'FADEN_TIMEOUT(1)' 'FADEN_DEADLINE(1)' 'FADEN_SHIELD(1)' 'FADEN_GROUP(g)'; do
        "$@" "${strict[@]}" -Wvla - <<<"$start { $macro; if (x) goto out; } $end"
        if "$@" "${strict[@]}" - <<<"$start if (x) goto out; $macro; $end" 2>/dev/null; then
            echo "$* accepts a jump past $macro"
            exit 1
        fi
    done
}

check_jumps "${cc[@]}" -std=c99 -x c

if ! command -v "${cxx[0]}" >/dev/null; then
    echo "C is fine, but there is no C++ compiler"
    exit 77
fi
for header in "${headers[@]}"; do
    program "$header" | "${cxx[@]}" -std=c++11 "${strict[@]}" -x c++ -
done
program chrono "${headers[@]}" | "${cxx[@]}" -std=c++11 "${strict[@]}" -x c++ -
program "${headers[@]}" chrono | "${cxx[@]}" -std=c++11 "${strict[@]}" -x c++ -
check_jumps "${cxx[@]}" -std=c++11 -x c++
