/* A transport that never parks must not hold the worker, nor a long message the memory. */
#include "net/support.h"
#include "stream/stream.h"

enum {
    LONG = 300000
};

static bool neighbour_ran;

static int note_run(void *unused)
{
    (void)unused;
    neighbour_ran = true;
    return 0;
}

static ssize_t read_a_byte(void *context, void *buf, size_t size)
{
    (void)context;
    (void)size;
    *(char *)buf = 'x';
    return 1;
}

static ssize_t write_a_byte(void *context, const void *buf, size_t size)
{
    (void)context;
    (void)buf;
    (void)size;
    return 1;
}

static const faden_transport tireless = {.read = read_a_byte, .write = write_a_byte};

FIBER_TEST(each_long_call_lets_other_fibers_run)
{
    static char bytes[LONG];
    for (int call = 0; call < 4; call++) {
        faden_stream *stream;
        char *data;
        REQUIRE(faden_stream_new(&stream, &tireless, NULL) == 0);
        neighbour_ran = false;
        faden_fiber *neighbour = start(note_run, NULL);
        if (call == 0)
            CHECK_EQ(faden_stream_peek(stream, &data, LONG), LONG);
        if (call == 1)
            CHECK_EQ(faden_stream_read_until(stream, &data, "\n", LONG), -EMSGSIZE);
        if (call == 2)
            CHECK_EQ(faden_stream_write(stream, bytes, LONG), LONG);
        if (call == 3)
            CHECK(faden_stream_write(stream, bytes, 16000) > 0 && faden_stream_flush(stream) == 0);
        CHECK(neighbour_ran);
        faden_join(neighbour);
        CHECK_EQ(faden_stream_await_hangup(stream), -EOPNOTSUPP);
        faden_stream_close(stream);
    }
}

FIBER_TEST(a_buffer_shrinks_after_a_long_message_although_the_next_has_begun)
{
    faden_stream *stream;
    char *data;
    REQUIRE(faden_stream_new(&stream, &tireless, NULL) == 0);
    CHECK_EQ(faden_stream_peek(stream, &data, LONG), LONG);
    data[LONG - 1] = 'y';
    faden_stream_consume(stream, LONG - 1);
    CHECK_EQ(faden_stream_peek(stream, &data, 2), 2);
    CHECK(memcmp(data, "yx", 2) == 0);
    CHECK_EQ(stream->input.capacity, FADEN__BUFFER_SIZE);
    faden_stream_close(stream);
}
