/* The same work as in switch.c, with the switch inlined. */
#define FADEN_INLINE_SWITCH
#include "switch.c" /* NOLINT(bugprone-suspicious-include) */
