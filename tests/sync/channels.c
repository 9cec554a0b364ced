/* Channels: buffering, order, closing and freeing. */
#include "sched/support.h"

static int try_receive_int(faden_chan *chan)
{
    int item;
    const int result = faden_chan_try_recv(chan, &item);
    return result < 0 ? result : item;
}

struct parcel {
    faden_chan *chan;
    int item;
};

static int send_parcel(void *arg)
{
    const struct parcel *parcel = arg;
    return send_int(parcel->chan, parcel->item);
}

TEST(a_buffer_holds_exactly_its_capacity_in_order)
{
    for (int capacity = 0; capacity < 6; capacity++) {
        faden_chan *chan = int_channel((size_t)capacity);
        int sent = 0, received = 0;

        for (int round = 0; round < 20; round++) {
            while (faden_chan_try_send(chan, &sent) == 0)
                sent++;
            CHECK_EQ(sent - received, capacity);
            CHECK_EQ(faden_chan_try_send(chan, &sent), -EAGAIN);
            for (int i = 0; i <= round % 6 && received < sent; i++)
                CHECK_EQ(try_receive_int(chan), received++);
        }
        while (received < sent)
            CHECK_EQ(try_receive_int(chan), received++);
        CHECK_EQ(try_receive_int(chan), -EAGAIN);
        faden_chan_free(chan);
    }
}

static unsigned char pattern[5000];

static int send_pattern(void *chan)
{
    for (int i = 0; i < 4; i++)
        CHECK_EQ(faden_chan_send(chan, pattern + i), 0);
    return 0;
}

WORKERS_TEST(items_of_any_size_and_alignment_are_copied_exactly)
{
    const size_t sizes[] = {1, 2, 3, 4, 7, 8, 9, 16, 17, 100, 4097};
    unsigned char item[sizeof pattern];

    for (size_t i = 0; i < sizeof pattern; i++)
        pattern[i] = (unsigned char)(i % 251 + 1);
    for (size_t variant = 0; variant < 2 * COUNT_OF(sizes); variant++) {
        const size_t size = sizes[variant / 2];
        faden_chan *chan;

        REQUIRE(faden_chan_new(&chan, size, variant % 2 * 2) == 0);
        faden_fiber *sender = spawn_on(1, send_pattern, chan);
        for (int i = 0; i < 4; i++) {
            memset(item, 0, sizeof item);
            CHECK_EQ(faden_chan_recv(chan, item + 1), 0);
            CHECK(memcmp(item + 1, pattern + i, size) == 0 && !item[0] && !item[size + 1]);
        }
        CHECK_EQ(faden_join(sender), 0);
        faden_chan_free(chan);
    }
}

static int send_event(void *chan)
{
    return faden_chan_send(chan, NULL);
}

FIBER_TEST(items_may_be_bare_events)
{
    const size_t capacities[] = {0, 1, SIZE_MAX};

    for (size_t i = 0; i < COUNT_OF(capacities); i++) {
        faden_chan *chan;

        REQUIRE(faden_chan_new(&chan, 0, capacities[i]) == 0);
        faden_fiber *first = spawn(send_event, chan), *second = spawn(send_event, chan);
        CHECK_EQ(faden_chan_recv(chan, NULL), 0);
        CHECK_EQ(faden_chan_recv(chan, NULL), 0);
        CHECK_EQ(faden_chan_try_recv(chan, NULL), -EAGAIN);
        CHECK(faden_join(first) == 0 && faden_join(second) == 0);
        faden_chan_free(chan);
    }
}

TEST(a_size_that_overflows_is_refused)
{
    faden_chan *chan = NULL;

    CHECK_EQ(faden_chan_new(&chan, 2, SIZE_MAX / 2 + 1), -EOVERFLOW);
    CHECK_EQ(faden_chan_new(&chan, SIZE_MAX, SIZE_MAX), -EOVERFLOW);
    CHECK_EQ(faden_chan_new(&chan, 1, SIZE_MAX), -EOVERFLOW);
    if (sizeof(size_t) == 8 && !test_is_sanitized()) /* whose allocators abort */
        CHECK_EQ(faden_chan_new(&chan, 1, SIZE_MAX / 4), -ENOMEM);
    /* An optimiser may pretend that an allocation worked, if nobody sees the result. */
    faden_chan *const volatile seen = chan;
    CHECK(seen == NULL);
}

VIRTUAL_TEST(a_call_that_times_out_moves_nothing)
{
    faden_chan *chan = int_channel(0);
    int item = 7;
    {
        FADEN_TIMEOUT(FADEN_SEC);
        CHECK_EQ(faden_chan_send(chan, &item), -ETIMEDOUT);
    }
    FADEN_TIMEOUT(FADEN_SEC);
    item = 8;
    CHECK_EQ(faden_chan_recv(chan, &item), -ETIMEDOUT);
    CHECK_EQ(item, 8);
    CHECK_EQ(faden_chan_try_send(chan, &item), -EAGAIN);
    faden_chan_free(chan);
}

WORKERS_TEST(receivers_are_served_in_order_around_one_that_leaves)
{
    faden_chan *chan = int_channel(0);
    faden_fiber *receivers[6];

    for (int i = 0; i < 6; i++) {
        receivers[i] = spawn_on(i, receive_int, chan);
        let_others_park();
    }
    CHECK_EQ(cancel_and_join(receivers[2]), -ECANCELED);
    for (int i = 0; i < 6; i++) {
        if (i != 2) {
            CHECK_EQ(faden_chan_try_send(chan, &i), 0);
            CHECK_EQ(faden_join(receivers[i]), i);
        }
    }
    faden_chan_free(chan);
}

WORKERS_TEST(senders_are_served_in_order_and_none_can_jump_the_queue)
{
    for (size_t capacity = 0; capacity < 3; capacity++) {
        faden_chan *chan = int_channel(capacity);
        struct parcel parcels[6];
        faden_group senders = {0};

        for (int i = 0; i < 6; i++) {
            parcels[i] = (struct parcel){chan, i};
            spawn_in(&senders, i, send_parcel, &parcels[i]);
            let_others_park();
        }
        for (int i = 0; i < 6; i++) {
            if (i < 4)
                CHECK_EQ(faden_chan_try_send(chan, &i), -EAGAIN);
            CHECK_EQ(try_receive_int(chan), i);
        }
        CHECK_EQ(faden_group_wait(&senders), 0);
        faden_chan_free(chan);
    }
}

WORKERS_TEST(close_wakes_every_receiver)
{
    faden_chan *chan = int_channel(1);
    faden_fiber *receivers[5];

    for (int i = 0; i < 5; i++)
        receivers[i] = spawn_on(i, receive_int, chan);
    let_others_park();
    faden_chan_close(chan);
    for (int i = 0; i < 5; i++)
        CHECK_EQ(faden_join(receivers[i]), -EPIPE);
    faden_chan_free(chan);
}

WORKERS_TEST(close_refuses_senders_and_keeps_what_is_buffered)
{
    struct parcel late = {int_channel(2), 3};
    faden_chan *chan = late.chan;
    int item = 9;

    CHECK(send_int(chan, 1) == 0 && send_int(chan, 2) == 0);
    faden_fiber *first = spawn_on(1, send_parcel, &late), *second = spawn_on(2, send_parcel, &late);
    let_others_park();
    faden_chan_close(chan);
    faden_chan_close(chan);
    CHECK(faden_join(first) == -EPIPE && faden_join(second) == -EPIPE);

    CHECK_EQ(receive_int(chan), 1);
    CHECK_EQ(send_int(chan, 4), -EPIPE);
    CHECK_EQ(faden_chan_try_send(chan, &item), -EPIPE);
    CHECK_EQ(try_receive_int(chan), 2);
    CHECK_EQ(faden_chan_recv(chan, &item), -EPIPE);
    CHECK_EQ(faden_chan_try_recv(chan, &item), -EPIPE);
    CHECK_EQ(item, 9);
    faden_chan_free(chan);
}

static int disposed;

static void note_digit(void *item)
{
    disposed = disposed * 10 + *(const int *)item;
}

TEST(free_disposes_of_the_items_that_are_left_oldest_first)
{
    faden_chan *chan = int_channel(3);

    faden_chan_set_dispose(chan, note_digit);
    for (int digit = 1; digit <= 5; digit++) {
        CHECK_EQ(send_int(chan, digit), 0);
        if (digit <= 2)
            CHECK_EQ(receive_int(chan), digit);
    }
    faden_chan_close(chan);
    CHECK_EQ(disposed, 0);
    faden_chan_free(chan);
    faden_chan_free(NULL);
    CHECK_EQ(disposed, 345);
}

static int receive_and_then_notice(void *chan)
{
    const int item = receive_int(chan);

    CHECK_EQ(receive_int(chan), -ECANCELED);
    return item;
}

FIBER_TEST(a_hand_over_beats_a_cancel_that_comes_before_the_fiber_runs)
{
    struct parcel parcel = {int_channel(0), 5};
    faden_fiber *fiber = spawn(receive_and_then_notice, parcel.chan);

    let_others_park();
    CHECK_EQ(faden_chan_try_send(parcel.chan, &parcel.item), 0);
    CHECK_EQ(cancel_and_join(fiber), 5);

    fiber = spawn(send_parcel, &parcel);
    let_others_park();
    CHECK_EQ(try_receive_int(parcel.chan), 5);
    CHECK_EQ(cancel_and_join(fiber), 0);
    faden_chan_free(parcel.chan);
}
