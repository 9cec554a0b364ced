#include "client.h"

#include <ctype.h>
#include <string.h>

enum {
    HEADER_ROOM = sizeof ":-9223372036854775808\r\n",
    MAX_SUBJECT = 64
};

void reply_bytes(struct client *client, const char *data, size_t size)
{
    if (!client->done && faden_stream_write(client->stream, data, size) < 0)
        client->done = true;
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

void reply_bulk(struct client *client, const struct resp_word *word)
{
    reply_header(client, '$', word ? (long long)word->size : -1);
    if (word) {
        reply_bytes(client, word->data, word->size);
        reply_text(client, "\r\n");
    }
}

void reply_error_about(struct client *client, const char *problem, struct resp_word subject)
{
    char clean[MAX_SUBJECT + 1] = "";

    for (size_t i = 0; i < subject.size && i < MAX_SUBJECT; i++)
        clean[i] = (char)(isprint((unsigned char)subject.data[i]) ? subject.data[i] : '?');
    if (!client->done &&
        faden_stream_printf(client->stream, "-ERR %s '%s'\r\n", problem, clean) < 0)
        client->done = true;
}
