/* One connection to kv, and the replies that it can be sent. */
#ifndef EXAMPLES_KV_CLIENT_H
#define EXAMPLES_KV_CLIENT_H

#include "resp.h"

#include <faden.h>

struct client {
    int fd;
    faden_stream *stream;
    bool done;                       /* it has quit, or a reply could not be written */
    bool speaks_resp3;               /* it has said HELLO 3 */
    struct subscriber *subscriber;   /* from its first SUBSCRIBE on */
    struct transaction *transaction; /* from MULTI to EXEC */
    bool holds_replies;
    char *held;
    size_t held_size, held_room;
    /* A subscriber has two writing fibers, and this is the turn to write a whole reply. It is no
     * mutex, because waiting for it must end at shutdown. */
    faden_sem turn;
};

/* These park only when the stream's buffer is full. A failure sets client->done. */
void reply_bytes(struct client *client, const char *data, size_t size);
void reply_text(struct client *client, const char *text);
void reply_integer(struct client *client, long long number);
void reply_array(struct client *client, size_t count);
void reply_push(struct client *client, size_t count); /* an array that nobody asked for */
void reply_bulk(struct client *client, const struct resp_word *word); /* NULL: nil */

/* Reply "-ERR problem 'subject'". The subject comes from the client, so it is cut and cleaned. */
void reply_error_about(struct client *client, const char *problem, struct resp_word subject);

/* Between these two calls replies gather in memory, and never park. Past 64 MiB the client gets
 * one error in their place. */
void reply_hold(struct client *client);
void reply_let_go(struct client *client);

#define REPLY_OK "+OK\r\n"
#define REPLY_NO_MEMORY "-OOM out of memory\r\n"

/* A command. It gets the words after its name, and replies. */
typedef void command_fn(struct client *client, const struct resp_word *args, size_t count);

/* Carry out a request of at least one word, and reply to it. */
void execute(struct client *client, const struct resp_word *words, size_t count);

#endif
