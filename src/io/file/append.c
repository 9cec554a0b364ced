/* Handing a job to a thread and back costs many times what a small write does. So appends to one
 * file queue up, and only the first fiber, the leader, goes to a helper thread. Its job also does
 * the appends that have queued by then, each by a system call of its own and with its own result.
 */
#include "io/file/append.h"

enum {
    MOST_FOLLOWERS = 256,
    LEAD = -EINPROGRESS /* wakes the fiber that is to be the next leader */
};

struct batch {
    struct faden__descriptor *descriptor;
    const struct faden__move *move; /* the leader's */
};

static int write_batch(void *arg)
{
    const struct batch *batch = arg;
    struct faden__descriptor *descriptor = batch->descriptor;
    int result = (int)faden__move(batch->move, 0);

    struct faden__list followers = {0};
    faden__lock(&descriptor->lock);
    faden__queue_take_some(&descriptor->appenders, MOST_FOLLOWERS, &followers);
    faden__unlock(&descriptor->lock);
    FADEN__EACH(link, &followers) {
        const struct faden__waiter *waiter = FADEN__CONTAINER(link, struct faden__waiter, link);
        faden__wake(waiter->fiber, (int)faden__move(waiter->item, 0));
    }
    return result;
}

static int lead(struct faden__descriptor *descriptor, const struct faden__move *move)
{
    int result =
        faden__pool_call(&faden__file_helpers, write_batch, &(struct batch){descriptor, move});

    faden__lock(&descriptor->lock);
    const struct faden__waiter *next = faden__queue_take(&descriptor->appenders);
    descriptor->appending = next;
    faden__unlock(&descriptor->lock);
    if (next)
        faden__wake(next->fiber, LEAD);
    return result;
}

ssize_t faden__append(struct faden__use *use, const struct faden__move *move)
{
    static const struct faden__wait_kind queued = {"a helper thread", faden__queue_withdraw};

    struct faden__descriptor *descriptor = use->descriptor;
    struct faden_fiber *self = use->fiber;
    int result = LEAD;

    faden__use_pass_turn(use);
    faden__lock(&descriptor->lock);
    if (descriptor->appending) {
        self->waiter.item = (void *)move;
        faden__queue_add(&descriptor->appenders, &self->waiter);
        faden__unlock(&descriptor->lock);
        result = faden__park_for(self, &queued, &descriptor->lock, FADEN__BY_HELPER);
    } else {
        descriptor->appending = true;
        faden__unlock(&descriptor->lock);
    }
    return result == LEAD ? lead(descriptor, move) : result;
}
