/* What the other headers share. Nothing here is for direct use. */
#ifndef FADEN_BASE_H
#define FADEN_BASE_H

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* One unit of the private room in a struct that users allocate. The alignment is spelled out for
 * m68k, which would otherwise give an atomic word two bytes. Leave no padding before these: it is
 * neither zeroed nor copied. */
typedef uint64_t faden__word __attribute__((__aligned__(8), __may_alias__));

/* Marks a field that took a word from its struct's reserved tail. It starts where that word did. */
#define FADEN__ADDED __attribute__((__aligned__(8)))

#define FADEN__PASTE(a, b) a##b
#define FADEN__NUMBERED(prefix, number) FADEN__PASTE(prefix, number)
#define FADEN__UNIQUE(prefix) FADEN__NUMBERED(prefix, __COUNTER__)

/* clang-format off */
/* A jump past a scope or group would have its block end something that never began. clang refuses
 * it unaided. GCC refuses one past an initialiser in C++, and past a variable-length type in C. */
#if defined __clang__
#define FADEN__NO_JUMP_PAST
#elif defined __cplusplus
#define FADEN__NO_JUMP_PAST char FADEN__UNIQUE(faden__no_jump_past) __attribute__((__unused__)) = 0;
#else
#define FADEN__NO_JUMP_PAST \
    _Pragma("GCC diagnostic push") \
    _Pragma("GCC diagnostic ignored \"-Wvla\"") \
    typedef char FADEN__UNIQUE(faden__no_jump_past)[((void)0, 1)] __attribute__((__unused__)); \
    _Pragma("GCC diagnostic pop")
#endif

#ifdef __cplusplus
#define FADEN__ZEROED {}
#else
#define FADEN__ZEROED {0}
#endif
/* clang-format on */

#endif
