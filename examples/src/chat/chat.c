/* A chat server: each line that a client sends goes to all the others.
 *
 * A client has a reader and a writer, with a mailbox in front of the writer. One whose socket and
 * mailbox are both full has stopped reading: it is dropped, and nobody waits for it. */
#include "../common/options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

enum {
    MAX_LINE = 4096,
    MAILBOX_LINES = 1024
};

struct member {
    LIST_ENTRY(member) link;
    unsigned number;
    int fd;
    faden_stream *stream;
    faden_chan *mailbox; /* of strings, which the receiver frees */
    faden_group fibers;
};

static faden_mutex lock;
static LIST_HEAD(, member) members;
static unsigned guests;

static void free_line(void *item)
{
    free(*(char **)item);
}

static bool has_room(int fd)
{
    return poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, 0) > 0;
}

/* A full mailbox in front of a socket with room means only that the writer needs a turn. */
static void deliver(struct member *to, char *line)
{
    int result;

    while ((result = faden_chan_try_send(to->mailbox, &line)) == -EAGAIN) {
        if (!has_room(to->fd)) {
            faden_group_cancel(&to->fibers);
            break;
        }
        if (faden_sleep(100 * FADEN_US) < 0)
            break;
    }
    if (result < 0)
        free(line);
}

static int broadcast(const struct member *from, const char *text, size_t size)
{
    int result = 0;
    char *line;

    faden_mutex_lock(&lock);
    for (struct member *to = LIST_FIRST(&members); to && result >= 0; to = LIST_NEXT(to, link))
        if (to != from &&
            (result = asprintf(&line, "guest%u: %.*s\n", from->number, (int)size, text)) >= 0)
            deliver(to, line);
    faden_mutex_unlock(&lock);
    return result;
}

/* A line with control characters could pass for someone else's on a terminal. */
static size_t tidy(char *line, size_t size)
{
    size_t kept = 0;

    for (size_t i = 0; i < size; i++)
        if ((unsigned char)line[i] >= ' ' || line[i] == '\t')
            line[kept++] = line[i];
    return kept;
}

static int read_lines(void *arg)
{
    const struct member *member = arg;
    char *line;
    ssize_t size;

    while ((size = faden_stream_read_until(member->stream, &line, "\n", MAX_LINE)) > 0)
        if (broadcast(member, line, tidy(line, (size_t)size)) < 0)
            return -ENOMEM;
    return size < 0 ? (int)size : -EPIPE; /* a failure, so that the writer ends too */
}

static int write_lines(void *arg)
{
    const struct member *member = arg;
    char *line;
    ssize_t result = faden_stream_printf(member->stream, "you are guest%u\n", member->number);

    while (result >= 0) {
        if (faden_chan_try_recv(member->mailbox, &line) < 0 &&
            ((result = faden_stream_flush(member->stream)) < 0 ||
             (result = faden_chan_recv(member->mailbox, &line)) < 0))
            break;
        result = faden_stream_write(member->stream, line, strlen(line));
        free(line);
    }
    /* Somebody may hold the lock and wait for room here, while our reader waits for the lock. */
    faden_chan_close(member->mailbox);
    return (int)result;
}

static void take_part(struct member *member)
{
    faden_mutex_lock(&lock);
    member->number = ++guests;
    LIST_INSERT_HEAD(&members, member, link);
    if (faden_group_spawn(&member->fibers, NULL, write_lines, member) < 0 ||
        faden_group_spawn(&member->fibers, NULL, read_lines, member) < 0)
        faden_group_cancel(&member->fibers);
    faden_mutex_unlock(&lock);

    faden_group_wait(&member->fibers);
    faden_chan_close(member->mailbox); /* in case the writer never started */

    faden_mutex_lock(&lock);
    LIST_REMOVE(member, link);
    faden_mutex_unlock(&lock);
}

static int handle(int fd, void *unused)
{
    struct member member = {.fd = fd};

    (void)unused;
    if (faden_stream_open(&member.stream, fd) == 0 &&
        faden_chan_new(&member.mailbox, sizeof(char *), MAILBOX_LINES) == 0) {
        faden_chan_set_dispose(member.mailbox, free_line);
        take_part(&member);
    }
    faden_chan_free(member.mailbox);

    FADEN_TIMEOUT(0); /* closing must not wait for a client that does not read */
    return faden_stream_close(member.stream);
}

static int serve(int listener, void *arg)
{
    return faden_serve(listener, &logging_pauses, handle, arg);
}

int main(int argc, char **argv)
{
    struct options options = {
        .summary = "Pass each line that a client sends on to all the others.",
        .address = "127.0.0.1:7001",
    };

    parse_options(&options, argc, argv);
    return run_server(&options, serve, NULL);
}
