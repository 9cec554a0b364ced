/* What every port gives the scheduler, beyond the three calls of <faden/context.h>. */
#ifndef FADEN_ARCH_SWITCH_H
#define FADEN_ARCH_SWITCH_H

#include <faden/context.h>

/* faden_context_resume with a message: the coroutine *to sees `value` as the result of its own
 * call to this function. So a call that parks can end in a jump here, and be handed its result by
 * whoever wakes it. A coroutine that has not started ignores the value. */
__attribute__((visibility("hidden"))) int faden__context_switch(faden_sp *from, faden_sp *to,
                                                                int value);

#endif
