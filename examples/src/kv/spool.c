#include "spool.h"

#include "../common/link.h"

#include <stdlib.h>
#include <string.h>

#define STUCK_AFTER (10 * FADEN_MS)
#define PATIENCE_WHEN_FULL (5 * FADEN_SEC)

enum {
    PIECE_SIZE = 64 << 10,
    MAX_SPOOLED = 64 << 20
};

struct piece {
    struct link link;
    size_t start, end;
    char bytes[PIECE_SIZE];
};

struct spool {
    int fd;
    struct link pieces;
    size_t size;
    bool is_reading; /* a fiber waits for input, and must not be overtaken */
    bool has_ended;  /* the input, or it has failed */
};

static ssize_t spool_read(void *context, void *buf, size_t size)
{
    struct spool *spool = context;

    if (spool->size == 0) {
        spool->is_reading = true;
        const ssize_t count = faden_read(spool->fd, buf, size);
        spool->is_reading = false;
        return count;
    }
    struct piece *piece = (struct piece *)spool->pieces.next;
    const size_t count = size < piece->end - piece->start ? size : piece->end - piece->start;

    memcpy(buf, piece->bytes + piece->start, count);
    piece->start += count;
    spool->size -= count;
    if (piece->start == piece->end)
        free(link_take_first(&spool->pieces));
    return (ssize_t)count;
}

static int spool_wait(void *context)
{
    struct spool *spool = context;

    spool->is_reading = true;
    const int events = spool->size > 0 ? POLLIN : faden_poll(spool->fd, POLLIN);
    spool->is_reading = false;
    return events < 0 ? events : 0;
}

/* It must not park, or a reader could start meanwhile. So this is libc's recv. */
static int put_input_aside(struct spool *spool)
{
    struct piece *piece = (struct piece *)spool->pieces.previous;
    const bool is_new = spool->size == 0 || piece->end == PIECE_SIZE;

    if (is_new && !(piece = calloc(1, sizeof *piece)))
        return -ENOMEM;
    const ssize_t count =
        recv(spool->fd, piece->bytes + piece->end, PIECE_SIZE - piece->end, MSG_DONTWAIT);
    if (count <= 0) {
        spool->has_ended = count == 0 || errno != EAGAIN;
        if (is_new)
            free(piece);
        return 0;
    }
    piece->end += (size_t)count;
    spool->size += (size_t)count;
    if (is_new)
        link_append(&spool->pieces, &piece->link);
    return 0;
}

/* Returns what faden_write_some does, or -EAGAIN if that takes too long. */
static ssize_t write_within(int fd, const void *buf, size_t size, faden_time patience)
{
    faden_scope scope;

    faden_timeout(&scope, patience);
    const ssize_t count = faden_write_some(fd, buf, size);
    faden_scope_end(&scope);
    return count == -ETIMEDOUT && faden_scope_expired(&scope) ? -EAGAIN : count;
}

static ssize_t spool_write(void *context, const void *buf, size_t size)
{
    struct spool *spool = context;
    ssize_t count = write_within(spool->fd, buf, size, STUCK_AFTER);

    while (count == -EAGAIN) {
        if (spool->size >= MAX_SPOOLED) {
            count = write_within(spool->fd, buf, size, PATIENCE_WHEN_FULL);
            return count == -EAGAIN ? -ENOBUFS : count;
        }
        int events = faden_poll(spool->fd, spool->has_ended ? POLLOUT : POLLOUT | POLLIN);
        if (events == POLLIN && !spool->is_reading)
            events = put_input_aside(spool);
        else if (events >= 0)
            count = write_within(spool->fd, buf, size, STUCK_AFTER);
        if (events < 0)
            return events;
    }
    return count;
}

static int spool_shutdown(void *context)
{
    return faden_shutdown(((const struct spool *)context)->fd, SHUT_WR);
}

static void spool_close(void *context)
{
    struct spool *spool = context;

    while (!link_is_empty(&spool->pieces))
        free(link_take_first(&spool->pieces));
    free(spool);
}

int spool_open(faden_stream **out, int fd)
{
    static const faden_transport transport = {
        .read = spool_read,
        .write = spool_write,
        .wait = spool_wait,
        .shutdown = spool_shutdown,
        .close = spool_close,
    };
    struct spool *spool = malloc(sizeof *spool);

    if (!spool)
        return -ENOMEM;
    *spool = (struct spool){.fd = fd, .pieces = LINK_EMPTY(spool->pieces)};
    const int result = faden_stream_new(out, &transport, spool);
    if (result < 0)
        free(spool);
    return result;
}
