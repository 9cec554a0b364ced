#include "room.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MAILBOX_LINES = 1024
};

/* How long a mailbox may stay full, if there is no socket to look at. */
#define PATIENCE (250 * FADEN_MS)

static faden_mutex lock;
static struct link members = {&members, &members};
static unsigned guests;

static void free_line(void *item)
{
    free(*(char **)item);
}

/* A full mailbox in front of a socket with room means only that the writer needs a turn. */
static bool is_stuck(const struct member *member, faden_time full_since)
{
    if (member->fd < 0)
        return faden_now() - full_since > PATIENCE;
    return poll(&(struct pollfd){.fd = member->fd, .events = POLLOUT}, 1, 0) <= 0;
}

static void deliver(struct member *to, char *line)
{
    const faden_time start = faden_now();
    int result;

    while ((result = faden_chan_try_send(to->mailbox, &line)) == -EAGAIN) {
        if (is_stuck(to, start)) {
            faden_chan_close(to->mailbox);
            faden_group_cancel(&to->fibers);
        } else if (faden_sleep(100 * FADEN_US) < 0) {
            break;
        }
    }
    if (result < 0)
        free(line);
}

/* A line with control characters could pass for someone else's on a terminal. */
static void tidy(char *out, const char *text, size_t size)
{
    size_t kept = 0;

    for (size_t i = 0; i < size; i++) {
        const unsigned char byte = (unsigned char)text[i];

        if (byte >= 0x80 && byte < 0xa0 && kept > 0 && (unsigned char)out[kept - 1] == 0xc2)
            kept--; /* the two would make one of U+0080 to U+009F */
        else if ((byte >= ' ' && byte != 0x7f) || byte == '\t')
            out[kept++] = text[i];
    }
    out[kept] = '\0';
}

int broadcast(const struct member *from, const char *text, size_t size)
{
    char clean[MAX_LINE + 1];
    int result = 0;
    char *line;

    tidy(clean, text, size < MAX_LINE ? size : MAX_LINE);
    faden_mutex_lock(&lock);
    for (struct link *link = members.next; link != &members && result >= 0; link = link->next) {
        struct member *to = LINK_ITEM(link, struct member, link);

        if (to != from && (result = asprintf(&line, "guest%u: %s\n", from->number, clean)) >= 0)
            deliver(to, line);
    }
    faden_mutex_unlock(&lock);
    return result < 0 ? -ENOMEM : 0;
}

static void enter(struct member *member, faden_fn *reader, faden_fn *writer)
{
    char *greeting;

    faden_mutex_lock(&lock);
    member->number = ++guests;
    link_append(&members, &member->link);
    if (asprintf(&greeting, "you are guest%u\n", member->number) >= 0)
        deliver(member, greeting);
    if (faden_group_spawn(&member->fibers, NULL, writer, member) < 0 ||
        faden_group_spawn(&member->fibers, NULL, reader, member) < 0)
        faden_group_cancel(&member->fibers);
    faden_mutex_unlock(&lock);
}

int take_part(struct member *member, faden_fn *reader, faden_fn *writer)
{
    int result = faden_chan_new(&member->mailbox, sizeof(char *), MAILBOX_LINES);

    if (result < 0)
        return result;
    faden_chan_set_dispose(member->mailbox, free_line);
    enter(member, reader, writer);
    result = faden_group_wait(&member->fibers);
    faden_chan_close(member->mailbox); /* in case the writer never started */

    faden_mutex_lock(&lock);
    link_remove(&member->link);
    faden_mutex_unlock(&lock);
    faden_chan_free(member->mailbox);
    return result;
}
