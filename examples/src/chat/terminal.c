#include "terminal.h"

#include "room.h"

#include <stdlib.h>
#include <string.h>

static int read_lines(void *arg)
{
    const struct member *member = arg;
    char *line;
    ssize_t size;

    while ((size = faden_stream_read_until(member->connection, &line, "\n", MAX_LINE)) > 0)
        if (broadcast(member, line, (size_t)size) < 0)
            return -ENOMEM;
    return size < 0 ? (int)size : -EPIPE; /* a failure, so that the writer ends too */
}

static int write_lines(void *arg)
{
    const struct member *member = arg;
    char *line;
    ssize_t result = 0;

    while (result >= 0) {
        if (faden_chan_try_recv(member->mailbox, &line) < 0 &&
            ((result = faden_stream_flush(member->connection)) < 0 ||
             (result = faden_chan_recv(member->mailbox, &line)) < 0))
            break;
        result = faden_stream_write(member->connection, line, strlen(line));
        free(line);
    }
    /* Somebody may hold the room's lock and wait for space here, while our reader waits for it. */
    faden_chan_close(member->mailbox);
    return (int)result;
}

static int finish_within(faden_stream *stream, faden_time limit)
{
    FADEN_TIMEOUT(limit);
    return faden_stream_finish(stream);
}

/* Closing while the member still types would destroy the lines that have not reached it. Usually
 * all have, and the first try shows that. */
static void see_off(faden_stream *stream)
{
    FADEN_SHIELD(FADEN_SEC);
    if (finish_within(stream, FADEN_MS) == -ETIMEDOUT)
        finish_within(stream, 10 * FADEN_SEC);
}

int serve_terminal(int fd, void *unused)
{
    faden_stream *stream;
    int error = faden_stream_open(&stream, fd);

    (void)unused;
    if (error < 0)
        return error;
    take_part(&(struct member){.connection = stream, .fd = fd}, read_lines, write_lines);
    see_off(stream);

    FADEN_TIMEOUT(0); /* closing must not wait for a client that does not read */
    return faden_stream_close(stream);
}
