/* Select: exactly one case takes effect, and none starves. */
#include "sched/support.h"

#include <limits.h>

/* Two channels, with a case that receives from the first and one that sends to the second. */
struct pair {
    faden_chan *in, *out;
    int received, offered;
    faden_case cases[3];
};

static void open_pair(struct pair *pair, size_t capacity)
{
    *pair = (struct pair){.in = int_channel(capacity), .out = int_channel(capacity), .offered = 7};
    pair->cases[0] = faden_case_recv(pair->in, &pair->received);
    pair->cases[1] = faden_case_send(pair->out, &pair->offered);
}

static void free_pair(const struct pair *pair)
{
    faden_chan_free(pair->in);
    faden_chan_free(pair->out);
}

static int select_pair(void *arg)
{
    struct pair *pair = arg;
    return faden_select(pair->cases, COUNT_OF(pair->cases));
}

WORKERS_TEST(the_first_case_to_become_ready_is_the_only_one_carried_out)
{
    struct pair pair;
    int item = 5;

    open_pair(&pair, 0);
    for (int winner = 0; winner < 4; winner++) {
        pair.received = 0;
        faden_fiber *fiber = spawn_on(1, select_pair, &pair);
        let_others_park();
        CHECK_EQ(winner % 2 ? receive_int(pair.out) : send_int(pair.in, 5), winner % 2 ? 7 : 0);
        CHECK_EQ(faden_chan_try_send(pair.in, &item), -EAGAIN);
        CHECK_EQ(faden_chan_try_recv(pair.out, &item), -EAGAIN);
        CHECK_EQ(cancel_and_join(fiber), winner % 2);
        CHECK_EQ(pair.cases[winner % 2].result, 0);
        CHECK_EQ(pair.received, winner % 2 ? 0 : 5);
    }
    free_pair(&pair);
}

WORKERS_TEST(a_closed_channel_is_a_ready_case_with_its_own_result)
{
    for (int closed = 0; closed < 2; closed++) {
        struct pair pair;

        open_pair(&pair, 0);
        faden_fiber *fiber = spawn_on(1, select_pair, &pair);
        let_others_park();
        faden_chan_close(closed ? pair.out : pair.in);
        CHECK_EQ(faden_join(fiber), closed);
        CHECK_EQ(pair.cases[closed].result, -EPIPE);
        pair.cases[closed].result = 0;
        CHECK_EQ(faden_try_select(pair.cases, 2), closed);
        CHECK_EQ(pair.cases[closed].result, -EPIPE);
        free_pair(&pair);
    }
}

VIRTUAL_TEST(a_timer_case_is_a_normal_result_and_restarts_with_each_select)
{
    faden_case timers[] = {faden_case_timer(HOUR), faden_case_timer(FADEN_SEC),
                           faden_case_timer(FADEN_FOREVER)};

    for (int i = 0; i < 3; i++) {
        CHECK_EQ(faden_sleep(HOUR), 0);
        const faden_time start = faden_now();
        CHECK_EQ(faden_select(timers, COUNT_OF(timers)), 1);
        CHECK_EQ(timers[1].result, 0);
        CHECK_EQ(faden_now() - start, FADEN_SEC);
    }
    CHECK_EQ(faden_try_select(timers, COUNT_OF(timers)), -EAGAIN);
    timers[2] = faden_case_timer(0);
    CHECK_EQ(faden_try_select(timers, COUNT_OF(timers)), 2);
    CHECK_EQ(faden_select(timers, COUNT_OF(timers)), 2);
}

static int send_soon(void *chan)
{
    CHECK_EQ(faden_sleep(FADEN_MS), 0);
    return send_int(chan, 1);
}

VIRTUAL_TEST(a_timer_case_that_lost_does_not_end_the_next_wait)
{
    const faden_time start = faden_now();
    struct pair pair;

    open_pair(&pair, 0);
    pair.cases[2] = faden_case_timer(FADEN_SEC);
    faden_fiber *sender = spawn(send_soon, pair.in);
    CHECK_EQ(select_pair(&pair), 0);
    CHECK_EQ(faden_now() - start, FADEN_MS);
    CHECK_EQ(faden_join(sender), 0);
    FADEN_TIMEOUT(HOUR);
    CHECK_EQ(receive_int(pair.in), -ETIMEDOUT);
    free_pair(&pair);
}

VIRTUAL_TEST(a_select_that_is_interrupted_leaves_every_queue)
{
    struct pair pair;

    open_pair(&pair, 0);
    pair.cases[2] = faden_case_timer(HOUR);
    faden_fiber *fiber = spawn(select_pair, &pair);
    let_others_park();
    CHECK_EQ(cancel_and_join(fiber), -ECANCELED);
    FADEN_TIMEOUT(FADEN_SEC);
    CHECK_EQ(select_pair(&pair), -ETIMEDOUT);
    CHECK_EQ(faden_chan_try_send(pair.in, &pair.offered), -EAGAIN);
    CHECK_EQ(faden_chan_try_recv(pair.out, &pair.received), -EAGAIN);
    free_pair(&pair);
}

VIRTUAL_TEST(empty_cases_are_never_ready)
{
    int item = 0;
    faden_case cases[] = {{0}, faden_case_send(NULL, &item), faden_case_recv(NULL, &item)};

    for (size_t count = 0; count <= COUNT_OF(cases); count++) {
        FADEN_TIMEOUT(FADEN_SEC);
        CHECK_EQ(faden_try_select(cases, count), -EAGAIN);
        CHECK_EQ(faden_select(count ? cases : NULL, count), -ETIMEDOUT);
    }
    CHECK_EQ(faden_select(cases, (size_t)INT_MAX + 1), -EINVAL);
    CHECK_EQ(faden_try_select(cases, (size_t)INT_MAX + 1), -EINVAL);
}

static int select_both_ways(void *chan)
{
    int received = 0, offered = 4;
    faden_case cases[] = {faden_case_recv(chan, &received), faden_case_send(chan, &offered),
                          faden_case_recv(chan, &received), faden_case_send(chan, &offered)};
    const int chosen = faden_select(cases, COUNT_OF(cases));

    return chosen < 0 ? chosen : chosen % 2 + received;
}

WORKERS_TEST(a_select_may_name_a_channel_twice_and_never_meets_itself)
{
    faden_chan *chan = int_channel(0);

    for (int round = 0; round < scaled(1000); round++) {
        faden_fiber *partner = spawn_on(1, select_both_ways, chan);
        const int mine = select_both_ways(chan);
        CHECK_EQ(mine + faden_join(partner), 1 + 4);
    }
    FADEN_TIMEOUT(FADEN_MS);
    CHECK_EQ(select_both_ways(chan), -ETIMEDOUT);
    faden_chan_free(chan);
}

/* Cases that are not ready lie in between, which would skew a choice of where to start looking. */
static int check_fair_choice(void *unused)
{
    const size_t ready[] = {0, 1, 9};
    faden_chan *closed = int_channel(0), *silent = int_channel(0);
    int item, chosen[10] = {0};
    faden_case cases[10];

    faden_chan_close(closed);
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cases[i] = faden_case_recv(silent, &item);
    for (size_t i = 0; i < COUNT_OF(ready); i++)
        cases[ready[i]] = faden_case_recv(closed, &item);
    for (int i = 0; i < 3000; i++) {
        const int index = (i % 2 ? faden_select : faden_try_select)(cases, COUNT_OF(cases));
        REQUIRE(index >= 0 && index < 10);
        chosen[index]++;
    }
    for (size_t i = 0; i < COUNT_OF(ready); i++)
        CHECK(abs(chosen[ready[i]] - 1000) < 250); /* ten standard deviations */
    faden_chan_free(closed);
    faden_chan_free(silent);
    return do_nothing(unused);
}

TEST(ready_cases_are_chosen_evenly_in_a_fiber_and_in_a_thread)
{
    CHECK_EQ(faden_run(NULL, check_fair_choice, NULL), 0);
    check_fair_choice(NULL);
}

WORKERS_TEST(a_select_can_have_many_cases)
{
    static faden_chan *chans[1000];
    static faden_case cases[COUNT_OF(chans)];
    int item;

    for (size_t i = 0; i < COUNT_OF(chans); i++) {
        chans[i] = int_channel(i % 2);
        cases[i] = faden_case_recv(chans[i], &item);
    }
    for (size_t i = 0; i < COUNT_OF(chans); i += 111) {
        faden_fiber *sender = spawn_on(1, send_soon, chans[i]);
        CHECK_EQ(faden_select(cases, COUNT_OF(cases)), i);
        CHECK_EQ(faden_join(sender), 0);
    }
    for (size_t i = 0; i < COUNT_OF(chans); i++)
        faden_chan_free(chans[i]);
}

/* With quadratic work this would outlast the harness's time limit. */
VIRTUAL_TEST(a_select_with_very_many_cases_on_one_channel_does_linear_work)
{
    const size_t count = (size_t)scaled(400000);
    faden_case *cases = calloc(count, sizeof *cases);
    faden_chan *chan = int_channel(0);
    int item = 3;

    REQUIRE(cases);
    for (size_t i = 0; i < count; i++)
        cases[i] = i % 2 ? faden_case_send(chan, &item) : faden_case_recv(chan, &item);
    faden_fiber *receiver = spawn(receive_int, chan);
    CHECK_EQ(faden_select(cases, count) % 2, 1);
    CHECK_EQ(faden_join(receiver), 3);
    faden_chan_free(chan);
    free(cases);
}
