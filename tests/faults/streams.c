/* Buffered streams, over sockets and in memory. */
#include "faults/steps.h"

#include <string.h>

enum {
    LINE_SIZE = 20000, /* longer than a buffer */
    FILE_START = 100000
};

/* A line, and then the pattern by each way of writing. */
static int write_every_way(void *stream)
{
    char *room;
    OWNED_FD(file);

    file = TRY(faden_open("site/pages/data", O_RDONLY, 0));
    TRY(faden_stream_printf(stream, "%.*s\n", LINE_SIZE, pattern));
    TRY(faden_stream_write(stream, "head", 4));
    TRY(faden_stream_reserve(stream, &room, 100));
    memcpy(room, pattern, 100);
    faden_stream_commit(stream, 100);
    TRY(faden_stream_write(stream, pattern + 100, FILE_START - 100));
    TRY(faden_stream_send_file(stream, file, FILE_START, PATTERN_SIZE - FILE_START));
    return TRY(faden_stream_shutdown(stream));
}

static int read_every_way(void *stream)
{
    char *data, head[4];
    int size = TRY(at_least(1, faden_stream_read_until(stream, &data, "\n", PATTERN_SIZE)));
    CHECK(size == LINE_SIZE + 1 && memcmp(data, pattern, LINE_SIZE) == 0);
    TRY(at_least(sizeof head, faden_stream_read_exact(stream, head, sizeof head)));
    CHECK(memcmp(head, "head", sizeof head) == 0);
    TRY(at_least(2 * LINE_SIZE, faden_stream_peek(stream, &data, 2 * LINE_SIZE)));
    return expect_pattern_in(stream);
}

/* Whatever is left to flush, nobody will read it. */
static int exchange(faden_stream **writer, faden_stream *reader)
{
    int result = together(write_every_way, *writer, read_every_way, reader);
    FADEN_TIMEOUT(result < 0 ? 0 : FADEN_FOREVER);
    release_stream(writer);
    return result;
}

FAULT_TEST(a_stream_over_a_socket_keeps_its_bytes_in_order, .calls = "malloc, recv, sendfile",
           .prepare = put_site)
{
    OWNED_FD(client);
    OWNED_FD(server);
    OWNED_STREAM(writer);
    OWNED_STREAM(reader);

    TRY(connect_pair(&client, &server));
    TRY(faden_stream_open(&writer, client));
    TRY(faden_stream_open(&reader, server));
    return exchange(&writer, reader);
}

FAULT_TEST(a_stream_in_memory_keeps_its_bytes_in_order, .calls = "malloc", .prepare = put_site)
{
    OWNED_STREAM(writer);
    OWNED_STREAM(reader);
    TRY(faden_stream_pair(&writer, &reader, NULL));
    return exchange(&writer, reader);
}
