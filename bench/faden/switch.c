/* Two coroutines that resume each other. An operation is one switch. */
#include "../bench.h"

#include <faden/context.h>

static faden_sp caller, partner;

static void bounce(void *unused)
{
    (void)unused;
    for (;;)
        faden_context_resume(&partner, &caller);
}

static size_t switch_batch(void)
{
    for (size_t i = 0; i < BATCH / 2; i++)
        faden_context_resume(&caller, &partner);
    return BATCH;
}

int main(void)
{
    static void *stack[4096];

    partner = stack + sizeof stack / sizeof *stack;
    faden_context_create(&partner, bounce, NULL);
    time_rounds(switch_batch);
    faden_context_destroy(&partner);
    return 0;
}
