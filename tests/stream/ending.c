/* The end of a connection: finishing the output, seeing a hang-up, and putting a stream aside. */
#include "net/support.h"
#include "stream/late-peer.h"

static int fds[2];
static faden_stream *near, *far;

static void connect_by_socket(void)
{
    connect_pair(fds);
    REQUIRE(faden_stream_open(&near, fds[0]) == 0);
    REQUIRE(faden_stream_open(&far, fds[1]) == 0);
}

static void tear_down(void)
{
    FADEN_TIMEOUT(0);
    faden_stream_close(near);
    faden_stream_close(far);
    faden_close(fds[0]);
    faden_close(fds[1]);
}

NET_TEST(after_a_finish_a_peer_that_sends_late_still_gets_everything)
{
    connect_by_socket();
    faden_fiber *peer = start(read_slowly_and_chatter, far);
    write_pattern(near, LATE_PEER_SIZE);
    CHECK_EQ(faden_stream_finish(near), 0);
    faden_close(fds[0]);
    fds[0] = -1;
    CHECK_EQ(faden_join(peer), 0);
    tear_down();
}

NET_TEST(a_finish_reports_output_that_the_peer_has_not_taken)
{
    connect_by_socket();
    fill_socket(near);
    {
        FADEN_TIMEOUT(10 * FADEN_MS);
        CHECK_EQ(faden_stream_finish(near), -ETIMEDOUT);
    }
    faden_close(fds[1]);
    fds[1] = -1;
    CHECK_EQ(faden_stream_finish(near), -ECONNRESET);
    tear_down();
}

VIRTUAL_TEST(a_finish_gives_up_on_a_peer_that_takes_nothing)
{
    connect_by_socket();
    fill_socket(near);
    faden_time started = faden_now();
    CHECK_EQ(faden_stream_finish(near), -ETIMEDOUT);
    CHECK(faden_now() - started >= 5 * FADEN_SEC && faden_now() - started <= 31 * FADEN_SEC);
    tear_down();
}

static int chatter(void *stream)
{
    while (faden_sleep(100 * FADEN_MS) == 0 && faden_status() == 0)
        say(stream, "more");
    return 0;
}

VIRTUAL_TEST(a_finish_waits_only_so_long_for_a_peer_that_has_everything)
{
    for (int chatters = 0; chatters < 2; chatters++) {
        fds[0] = fds[1] = -1;
        REQUIRE(faden_stream_pair(&near, &far, NULL) == 0);
        faden_fiber *peer = chatters ? start(chatter, far) : NULL;
        faden_time started = faden_now();
        CHECK_EQ(faden_stream_printf(near, "bye"), 3);
        CHECK_EQ(faden_stream_finish(near), 0);
        CHECK_EQ((faden_now() - started) / FADEN_SEC, chatters ? 5 : 0);
        if (peer)
            stop(peer);
        hear(far, "bye");
        tear_down();
    }
}

NET_TEST(a_hangup_shows_behind_unread_input)
{
    connect_by_socket();
    check_hangup_behind_input(near, far);
    tear_down();
}

NET_TEST(a_reset_is_a_hangup)
{
    connect_by_socket();
    faden_fiber *watcher = start(await_hangup, near);
    faden_yield();
    close_with_reset(fds[1]);
    fds[1] = -1;
    CHECK_EQ(faden_join(watcher), 0);
    CHECK_EQ(next_input(near), -ECONNRESET);
    tear_down();
}

VIRTUAL_TEST(in_memory_a_hangup_shows_when_it_arrives)
{
    fds[0] = fds[1] = -1;
    REQUIRE(faden_stream_pair(&near, &far, &(faden_pair_options){.delay = FADEN_SEC}) == 0);
    faden_time started = faden_now();
    check_hangup_behind_input(near, far);
    CHECK(faden_now() - started > FADEN_SEC);
    CHECK_EQ(faden_stream_trim(near), -EOPNOTSUPP);
    tear_down();
}

NET_TEST(a_trim_tells_whether_any_bytes_are_held)
{
    connect_by_socket();
    CHECK_EQ(faden_stream_printf(far, "ab"), 2);
    CHECK_EQ(faden_stream_trim(far), -EBUSY);
    CHECK_EQ(faden_stream_flush(far), 0);
    CHECK_EQ(faden_stream_trim(far), 0);
    CHECK_EQ(next_input(near), 2);
    faden_stream_consume(near, 1);
    CHECK_EQ(faden_stream_trim(near), -EBUSY);
    faden_stream_consume(near, 1);
    CHECK_EQ(faden_stream_trim(near), 0);
    CHECK(faden_stream_protocol(near) == NULL && !faden_stream_is_encrypted(near));
    tear_down();
}
