/* Hints for the compiler. */
#ifndef FADEN_BASE_COMPILER_H
#define FADEN_BASE_COMPILER_H

#define FADEN__LIKELY(condition) __builtin_expect(!!(condition), 1)
#define FADEN__UNLIKELY(condition) __builtin_expect(!!(condition), 0)

#endif
