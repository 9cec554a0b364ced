#include "http/closing.h"

/* How long to go on reading from a client that has been told to stop: in all, and in silence. */
#define LINGER (5 * FADEN_SEC)
#define SILENT_LINGER FADEN_SEC

void faden__http_hear_out(const struct faden__http_connection *connection)
{
    FADEN_TIMEOUT(LINGER);
    if (faden_stream_shutdown(connection->stream) < 0)
        return;
    for (;;) {
        FADEN_TIMEOUT(SILENT_LINGER);
        char *input;
        ssize_t size = faden_stream_peek(connection->stream, &input, 1);
        if (size <= 0)
            return;
        faden_stream_consume(connection->stream, (size_t)size);
    }
}

static bool is_delivered(faden_stream *stream)
{
    FADEN_TIMEOUT(FADEN_MS);
    return faden_stream_finish(stream) != -ETIMEDOUT;
}

void faden__http_await_delivery(const struct faden__http_connection *connection, bool is_fresh)
{
    if ((!is_fresh || connection->fd < 0) && is_delivered(connection->stream))
        return;
    FADEN_TIMEOUT(connection->service->options.progress_timeout);
    /* The stream gives up on a slow reader sooner than the server does. A connection that has timed
     * out for good gives the same error, but at once. */
    for (faden_time started = faden_now(); faden_stream_finish(connection->stream) == -ETIMEDOUT;) {
        faden_time now = faden_now();
        if (now - started < FADEN_SEC)
            return;
        started = now;
    }
}

void faden__http_close_promptly(faden_stream *stream)
{
    FADEN_SHIELD(FADEN__HTTP_LAST_WORD);
    FADEN_TIMEOUT(FADEN__HTTP_LAST_WORD);
    faden_stream_close(stream);
}

void faden__http_break_off(const struct faden__http_connection *connection)
{
    const struct linger at_once = {.l_onoff = 1, .l_linger = 0};
    if (connection->fd >= 0)
        (void)faden_setsockopt(connection->fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    FADEN_TIMEOUT(0);
    faden_stream_close(connection->stream);
}
