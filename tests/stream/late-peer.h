/* Steps for the tests of how plain and TLS streams end. */
#ifndef TESTS_STREAM_LATE_PEER_H
#define TESTS_STREAM_LATE_PEER_H

#include "net/support.h"

enum {
    LATE_PEER_SIZE = 1000000, /* more than a receiver's kernel takes at once */
    LATE_PEER_PIECE = 50000
};

static inline void write_pattern(faden_stream *stream, size_t size)
{
    char *bytes = new_pattern(size);
    CHECK_EQ(faden_stream_write(stream, bytes, size), size);
    CHECK_EQ(faden_stream_flush(stream), 0);
    free(bytes);
}

/* Write more than a peer that does not read will acknowledge, but not so much as to park. */
static inline void fill_socket(faden_stream *stream)
{
    write_pattern(stream, 300000);
}

/* A fiber that expects the pattern, sends a byte before each piece, and then ends its output. */
static inline int read_slowly_and_chatter(void *stream)
{
    char *expected = new_pattern(LATE_PEER_SIZE);
    for (size_t done = 0; done < LATE_PEER_SIZE; done += LATE_PEER_PIECE) {
        faden_sleep(FADEN_MS);
        say(stream, "?");
        hear_bytes(stream, expected + done, LATE_PEER_PIECE);
    }
    free(expected);
    CHECK_EQ(next_input(stream), 0);
    return faden_stream_shutdown(stream);
}

static inline int await_hangup(void *stream)
{
    return faden_stream_await_hangup(stream);
}

/* Input alone is no hang-up. An end behind it is one, and the input can still be read. */
static inline void check_hangup_behind_input(faden_stream *near, faden_stream *far)
{
    say(far, "unread");
    {
        FADEN_TIMEOUT(10 * FADEN_MS);
        CHECK_EQ(faden_stream_await_hangup(near), -ETIMEDOUT);
    }
    faden_fiber *watcher = start(await_hangup, near);
    faden_yield();
    CHECK_EQ(faden_stream_shutdown(far), 0);
    CHECK_EQ(faden_join(watcher), 0);
    hear(near, "unread");
    CHECK_EQ(next_input(near), 0);
}

#endif
