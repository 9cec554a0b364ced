#include "net/support.h"

static faden_stream *near, *far;

static void connect_with(faden_pair_options options)
{
    REQUIRE(faden_stream_pair(&near, &far, &options) == 0);
}

VIRTUAL_TEST(bytes_and_the_ending_arrive_after_the_delay)
{
    connect_with((faden_pair_options){.delay = 3600 * FADEN_SEC});
    faden_time started = faden_now();
    say(near, "there");
    CHECK_EQ(faden_now() - started, 0);
    hear(far, "there");
    CHECK_EQ(faden_now() - started, 3600 * FADEN_SEC);
    CHECK_EQ(faden_stream_close(far), 0);
    CHECK_EQ(next_input(near), 0);
    CHECK_EQ(faden_now() - started, 7200 * FADEN_SEC);
    CHECK_EQ(faden_stream_write(near, "x", 1), 1);
    CHECK_EQ(faden_stream_close(near), -EPIPE);
}

VIRTUAL_TEST(a_ragged_connection_keeps_every_byte_in_order)
{
    connect_with((faden_pair_options){.jitter = FADEN_SEC, .max_piece = 700, .capacity = 999});
    check_full_duplex(near, far);
}

VIRTUAL_TEST(a_failure_strikes_both_ends_after_the_chosen_byte)
{
    connect_with((faden_pair_options){.fail_after = 8, .error = -ENETDOWN});
    say(near, "12345");
    CHECK_EQ(faden_stream_printf(far, "67890"), 5);
    CHECK_EQ(faden_stream_flush(far), -ENETDOWN);
    hear(far, "12345");
    hear(near, "678");
    CHECK_EQ(next_input(near), -ENETDOWN);
    CHECK_EQ(next_input(far), -ENETDOWN);
    CHECK_EQ(faden_stream_close(near), 0);
    CHECK_EQ(faden_stream_close(far), -ENETDOWN);
}

VIRTUAL_TEST(an_end_that_closes_with_output_lost_looks_like_a_reset)
{
    connect_with((faden_pair_options){.capacity = 3});
    CHECK_EQ(faden_stream_printf(near, "abcdef"), 6);
    {
        FADEN_TIMEOUT(FADEN_SEC);
        CHECK_EQ(faden_stream_close(near), -ETIMEDOUT);
    }
    hear(far, "abc");
    CHECK_EQ(next_input(far), -ECONNRESET);
    faden_stream_close(far);
}

/* Sum up the sizes and times of the pieces in *trace. */
static int trace_pieces(void *arg)
{
    uint64_t *trace = arg;
    connect_with((faden_pair_options){.jitter = FADEN_SEC, .max_piece = 5});
    faden_time started = faden_now();
    for (int i = 0; i < 20; i++)
        say(near, "0123456789");
    faden_stream_close(near);
    for (ssize_t size; (size = next_input(far)) > 0; faden_stream_consume(far, (size_t)size)) {
        CHECK(size <= 5 && faden_now() - started <= FADEN_SEC);
        *trace = *trace * 31 + (uint64_t)(size + faden_now() - started);
    }
    return faden_stream_close(far);
}

static uint64_t trace_of(uint64_t seed)
{
    uint64_t trace = 0;
    const faden_config config = {.seed = seed, .virtual_clock = true};
    CHECK_EQ(faden_run(&config, trace_pieces, &trace), 0);
    return trace;
}

TEST(the_seed_decides_the_pieces_and_their_times)
{
    CHECK_EQ(trace_of(1), trace_of(1));
    CHECK(trace_of(1) != trace_of(2));
}

WORKERS_TEST(the_ends_can_be_on_different_workers)
{
    connect_with((faden_pair_options){.capacity = 7});
    const faden_spawn_options last = {.worker = FADEN_WORKER(test_workers() - 1)};
    faden_fiber *echo;
    REQUIRE(faden_spawn_with(&echo, &last, echo_stream, far) == 0);
    for (int i = 0; i < 200; i++) {
        say(near, "ping pong");
        hear(near, "ping pong");
    }
    CHECK_EQ(faden_stream_close(near), 0);
    CHECK_EQ(faden_join(echo), 0);
}

static int leave_bytes_behind(void *unused)
{
    (void)unused;
    say(near, "moving");
    CHECK_EQ(next_input(far), 6);
    say(near, " house"); /* its buffer becomes a spare, which a leak checker would find */
    return 0;
}

WORKERS_TEST(a_stream_can_move_to_another_worker_with_its_input)
{
    connect_with((faden_pair_options){0});
    const faden_spawn_options last = {.worker = FADEN_WORKER(test_workers() - 1)};
    faden_fiber *fiber;
    REQUIRE(faden_spawn_with(&fiber, &last, leave_bytes_behind, NULL) == 0);
    CHECK_EQ(faden_join(fiber), 0);
    hear(far, "moving house");
    CHECK_EQ(faden_stream_close(near), 0);
    CHECK_EQ(faden_stream_close(far), 0);
}

TEST(senseless_options_are_refused)
{
    CHECK_EQ(faden_stream_pair(&near, &far, &(faden_pair_options){.delay = -1}), -EINVAL);
    CHECK_EQ(faden_stream_pair(&near, &far, &(faden_pair_options){.error = EIO}), -EINVAL);
}
