/* Deadlines, stalls and cancels that a correct transfer must shrug off. */
#include "soak/soak.h"

struct tally tally;

static ssize_t move_hastily(struct flow *flow, void *into, const void *from, size_t size)
{
    ssize_t moved = 0;

    if (random_below(&flow->random, 64) == 0) {
        tally.stalls++;
        moved = faden_sleep(random_below(&flow->random, 30) * FADEN_MS);
        if (moved < 0)
            return moved;
    }
    for (unsigned limit = 20;; limit = limit < 1000000 ? 8 * limit : limit) {
        FADEN_TIMEOUT(random_below(&flow->random, limit) * FADEN_US);

        moved = into ? faden_read(flow->fd, into, size) : faden_write_some(flow->fd, from, size);
        if (moved != -ETIMEDOUT)
            break;
        tally.timeouts++;
    }
    flow->moved += moved > 0 ? (size_t)moved : 0;
    return moved;
}

ssize_t hasty_read(struct flow *flow, void *bytes, size_t size)
{
    return move_hastily(flow, bytes, NULL, 1 + random_below(&flow->random, (unsigned)size));
}

ssize_t hasty_write(struct flow *flow, const void *bytes, size_t size)
{
    return move_hastily(flow, NULL, bytes, size);
}

int run_harassed(faden_fn *fn, void *arg, uint64_t *random)
{
    for (unsigned limit = 200;; limit = limit < 100000 ? 2 * limit : limit) {
        faden_fiber *fiber = random_below(random, 2)
                                 ? spawn_stealable(fn, arg)
                                 : spawn_on((int)random_below(random, 12), fn, arg);
        int result;
        {
            FADEN_TIMEOUT(random_below(random, limit) * FADEN_US);
            result = faden_join(fiber);
        }
        if (result != -ECANCELED || faden_yield() < 0)
            return result;
        tally.cancels++;
    }
}
