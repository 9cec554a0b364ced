/* A select holds one channel's lock at a time. It tries every case, then joins every queue; if a
 * case has become ready in between, it leaves the queues and starts again. */
#include "sync/select.h"

#include "base/random.h"
#include "sched/clock.h"

#include <limits.h>

struct choice {
    int result;
    bool is_timer;
    enum faden__direction direction;
    unsigned untried; /* together these fields list the cases that a try has yet to reach */
    faden_chan *chan;
    faden_time duration;
    struct faden__select_waiter place;
    const struct faden__poller *poller; /* set for a descriptor */
    struct pollfd polled;
} __attribute__((may_alias));

_Static_assert(sizeof(struct choice) <= sizeof(faden_case), "faden_case is too small");

static struct choice *choice_at(faden_case *cases, size_t index)
{
    return (struct choice *)&cases[index];
}

static faden_case channel_case(faden_chan *chan, enum faden__direction direction, void *item)
{
    faden_case made = {0};
    struct choice *choice = choice_at(&made, 0);
    choice->chan = chan;
    choice->direction = direction;
    choice->place.waiter.item = item;
    return made;
}

faden_case faden_case_send(faden_chan *chan, const void *item)
{
    return channel_case(chan, FADEN__SENDING, (void *)item);
}

faden_case faden_case_recv(faden_chan *chan, void *item)
{
    return channel_case(chan, FADEN__RECEIVING, item);
}

faden_case faden_case_timer(faden_time duration)
{
    faden_case made = {0};
    choice_at(&made, 0)->is_timer = true;
    choice_at(&made, 0)->duration = duration;
    return made;
}

faden_case faden__case_polled(const struct faden__poller *poller, int fd, short events)
{
    faden_case made = {0};
    choice_at(&made, 0)->poller = poller;
    choice_at(&made, 0)->polled = (struct pollfd){.fd = fd, .events = events};
    return made;
}

static size_t random_below(size_t bound)
{
    static __thread uint64_t thread_random;
    struct faden__worker *worker = faden__this_worker;
    return faden__random(worker ? &worker->random : &thread_random, bound);
}

static int try_choice(const struct choice *choice)
{
    if (choice->chan)
        return faden__chan_try(choice->chan, choice->direction, choice->place.waiter.item);
    if (choice->poller)
        return choice->poller->look(choice->polled.fd, choice->polled.events);
    return choice->is_timer && choice->duration <= 0 ? 0 : -EAGAIN;
}

static int chosen(faden_case *cases, size_t index, int result)
{
    cases[index].result = result;
    return (int)index;
}

int faden_try_select(faden_case *cases, size_t count)
{
    if (count > INT_MAX)
        return -EINVAL;
    for (size_t i = 0; i < count; i++)
        choice_at(cases, i)->untried = (unsigned)i;
    for (size_t left = count; left > 0; left--) {
        unsigned *pick = &choice_at(cases, random_below(left))->untried;
        size_t index = *pick;
        *pick = choice_at(cases, left - 1)->untried;
        int result = try_choice(choice_at(cases, index));
        if (result != -EAGAIN)
            return chosen(cases, index, result);
    }
    return -EAGAIN;
}

/* Returns false if it stopped at a case that seems ready; *joined is how far it got. */
static bool join_queues(struct faden_fiber *self, struct faden__claim *claim, faden_case *cases,
                        size_t count, size_t *joined)
{
    for (*joined = 0; *joined < count; ++*joined) {
        struct choice *choice = choice_at(cases, *joined);
        choice->place.waiter.fiber = self;
        choice->place.claim = claim;
        if (choice->chan &&
            !faden__chan_enlist(choice->chan, choice->direction, &choice->place.waiter))
            return false;
    }
    return true;
}

static void leave_queues(faden_case *cases, size_t joined)
{
    for (size_t i = 0; i < joined; i++) {
        struct choice *choice = choice_at(cases, i);
        if (!choice->chan)
            continue;
        faden__lock(&choice->chan->lock);
        if (choice->place.waiter.queue)
            faden__queue_remove(&choice->place.waiter);
        faden__unlock(&choice->chan->lock);
    }
}

/* The fiber's own waiter, which is in no queue, stands for "no case". */
bool faden__withdraw_claim(struct faden_fiber *fiber)
{
    return faden__claim(fiber->wait_object, &fiber->waiter);
}

static const struct faden__wait_kind selecting = {"a select", faden__withdraw_claim};

static int park_with_descriptors(const struct faden__poller *poller, struct faden__claim *claim,
                                 faden_case *cases, size_t count, faden_time until)
{
    for (size_t i = 0; i < count; i++)
        if (!choice_at(cases, i)->poller)
            choice_at(cases, i)->polled.fd = -1;
    const struct faden__poll_list list = {&choice_at(cases, 0)->polled, sizeof *cases, count};
    return poller->park(list, &selecting, claim, until);
}

/* A closed descriptor is chosen with no new look, since its number may have a new owner. */
static int choose_closed(faden_case *cases, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (choice_at(cases, i)->polled.revents == POLLNVAL)
            return chosen(cases, i, -EBADF);
    return -EAGAIN;
}

/* Returns the chosen case, the reason for a withdrawal, or -EAGAIN to start again. */
static int wait_for_peer(struct faden_fiber *self, const struct faden__poller *poller,
                         faden_case *cases, size_t count, faden_time until)
{
    struct faden__claim claim = {NULL};
    size_t joined;
    int result = -EAGAIN;
    if (join_queues(self, &claim, cases, count, &joined) || !faden__claim(&claim, &self->waiter))
        result = poller ? park_with_descriptors(poller, &claim, cases, count, until)
                        : faden__park_until(self, &selecting, &claim, until);
    leave_queues(cases, joined);

    struct faden__waiter *winner = atomic_load(&claim.winner);
    if (winner == &self->waiter)
        return poller && result == -EAGAIN ? choose_closed(cases, count) : result;
    const void *choice = FADEN__CONTAINER(winner, struct choice, place.waiter);
    return chosen(cases, (size_t)((const faden_case *)choice - cases), result);
}

static const struct faden__poller *poller_among(faden_case *cases, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (choice_at(cases, i)->poller)
            return choice_at(cases, i)->poller;
    return NULL;
}

/* With descriptors there must be no yield until they are watched. Meanwhile the worker could take
 * the one event that reports new input, or a number could change hands. */
static int check(struct faden_fiber *self, const struct faden__poller *poller)
{
    return poller ? faden__status(self) : faden__checkpoint(self);
}

static int wait_for_any(struct faden_fiber *self, const struct faden__poller *poller,
                        faden_case *cases, size_t count)
{
    size_t timer = 0;
    faden_time shortest = FADEN_FOREVER;
    for (size_t i = 0; i < count; i++) {
        struct choice *choice = choice_at(cases, i);
        choice->polled.revents = 0;
        if (choice->is_timer && choice->duration < shortest) {
            shortest = choice->duration;
            timer = i;
        }
    }

    faden_time until = faden__after(shortest);
    int result;
    while ((result = wait_for_peer(self, poller, cases, count, until)) == -EAGAIN &&
           (result = faden_try_select(cases, count)) == -EAGAIN && !(result = check(self, poller)))
        continue;
    return result == FADEN__TIME_IS_UP ? chosen(cases, timer, 0) : result;
}

int faden_select(faden_case *cases, size_t count)
{
    struct faden_fiber *self = faden__self_or_thread();
    const struct faden__poller *poller = count <= INT_MAX ? poller_among(cases, count) : NULL;
    int result = check(self, poller);
    if (!result && (result = faden_try_select(cases, count)) == -EAGAIN)
        return wait_for_any(self, poller, cases, count);
    if (poller)
        faden__checkpoint(self);
    return result;
}
