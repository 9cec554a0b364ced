#include "client.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    HEADER_ROOM = sizeof ":-9223372036854775808\r\n",
    MAX_SUBJECT = 64,
    MAX_HELD = 64 << 20
};

/* A held_size past MAX_HELD says that something did not fit. */
static void hold(struct client *client, const char *data, size_t size)
{
    const size_t needed = client->held_size + size;

    if (needed > client->held_room) {
        char *larger = needed <= MAX_HELD ? realloc(client->held, 2 * needed) : NULL;

        if (!larger) {
            client->held_size = MAX_HELD + 1;
            client->held_room = 0;
            return;
        }
        client->held = larger;
        client->held_room = needed < MAX_HELD / 2 ? 2 * needed : MAX_HELD;
    }
    memcpy(client->held + client->held_size, data, size);
    client->held_size = needed;
}

void reply_bytes(struct client *client, const char *data, size_t size)
{
    if (client->holds_replies)
        hold(client, data, size);
    else if (!client->done && faden_stream_write(client->stream, data, size) < 0)
        client->done = true;
}

void reply_hold(struct client *client)
{
    client->holds_replies = true;
}

void reply_let_go(struct client *client)
{
    client->holds_replies = false;
    if (client->held_size > MAX_HELD)
        reply_text(client, "-ERR the commands have run, but their replies are too big\r\n");
    else
        reply_bytes(client, client->held, client->held_size);
    free(client->held);
    client->held = NULL;
    client->held_size = client->held_room = 0;
}

void reply_text(struct client *client, const char *text)
{
    reply_bytes(client, text, strlen(text));
}

/* By hand, since printf would cost more than the rest of a GET. */
static void reply_header(struct client *client, char type, long long number)
{
    char text[HEADER_ROOM], *const end = text + sizeof text, *start = end;
    unsigned long long rest = number < 0 ? -(unsigned long long)number : (unsigned long long)number;

    *--start = '\n';
    *--start = '\r';
    do
        *--start = (char)('0' + rest % 10);
    while (rest /= 10);
    if (number < 0)
        *--start = '-';
    *--start = type;
    reply_bytes(client, start, (size_t)(end - start));
}

void reply_integer(struct client *client, long long number)
{
    reply_header(client, ':', number);
}

void reply_array(struct client *client, size_t count)
{
    reply_header(client, '*', (long long)count);
}

void reply_push(struct client *client, size_t count)
{
    reply_header(client, client->speaks_resp3 ? '>' : '*', (long long)count);
}

void reply_bulk(struct client *client, const struct resp_word *word)
{
    if (!word) {
        reply_text(client, client->speaks_resp3 ? "_\r\n" : "$-1\r\n");
        return;
    }
    reply_header(client, '$', (long long)word->size);
    reply_bytes(client, word->data, word->size);
    reply_text(client, "\r\n");
}

void reply_error_about(struct client *client, const char *problem, struct resp_word subject)
{
    char clean[MAX_SUBJECT + 1] = "", line[3 * MAX_SUBJECT];

    for (size_t i = 0; i < subject.size && i < MAX_SUBJECT; i++)
        clean[i] = (char)(isprint((unsigned char)subject.data[i]) ? subject.data[i] : '?');
    (void)snprintf(line, sizeof line, "-ERR %.64s '%s'\r\n", problem, clean);
    reply_text(client, line);
}
