/* An in-memory server for the Redis protocol. This file has a connection's life; the commands are
 * in commands.c.
 *
 * Replies are not queued without bound: a client that sends and does not read is made to wait.
 * spool.h says how far ahead it may send. */
#include "../common/options.h"
#include "client.h"
#include "pubsub.h"
#include "spool.h"
#include "store.h"
#include "transaction.h"

#define GRACE FADEN_SEC

static const struct resp_limits limits = {.words = 1 << 20, .bytes = 64 << 20, .line = 64 << 10};

static void answer(struct client *client, struct resp_parser *parser)
{
    if (faden_sem_wait(&client->turn) < 0) {
        client->done = true;
        return;
    }
    pubsub_catch_up(client);
    if (parser->state == RESP_FAILED) {
        faden_stream_printf(client->stream, "-ERR Protocol error: %s\r\n", parser->error);
        client->done = true;
    } else if (parser->count > 0) {
        execute(client, parser->words, parser->count);
    }
    faden_sem_post(&client->turn, 1);
    resp_reset(parser);
}

/* The replies gather in the stream, and leave together when it next waits for input. */
static void answer_all(struct client *client, struct resp_parser *parser, const char *data,
                       size_t size)
{
    FADEN_SHIELD(GRACE); /* what has been read is answered, even at shutdown */
    for (size_t used = 0; used < size && !client->done;) {
        used += resp_parse(parser, data + used, size - used);
        if (parser->state == RESP_COMPLETE || parser->state == RESP_FAILED)
            answer(client, parser);
    }
}

/* Closing while the client sends resets the connection, and the last replies could be lost. */
static void hang_up(const struct client *client)
{
    char byte, *data;
    ssize_t size;

    FADEN_SHIELD(GRACE);
    faden_stream_shutdown(client->stream);
    if (!client->done && faden_recv(client->fd, &byte, 1, MSG_PEEK | MSG_DONTWAIT) <= 0)
        return;
    FADEN_TIMEOUT(GRACE / 4);
    while ((size = faden_stream_peek(client->stream, &data, 1)) > 0)
        faden_stream_consume(client->stream, (size_t)size);
}

static int handle(int fd, void *unused)
{
    struct client client = {.fd = fd};
    struct resp_parser parser = {.limits = limits};
    char *data;
    ssize_t size;

    (void)unused;
    const int result = spool_open(&client.stream, fd);
    if (result < 0)
        return result;
    faden_sem_post(&client.turn, 1);
    while (!client.done && (size = faden_stream_peek(client.stream, &data, 1)) > 0) {
        answer_all(&client, &parser, data, (size_t)size);
        faden_stream_consume(client.stream, (size_t)size);
    }
    resp_free(&parser);
    transaction_forget(&client);
    pubsub_forget(&client);
    hang_up(&client);
    return faden_stream_close(client.stream);
}

static int serve(int listener, void *arg)
{
    int result = table_seed();

    FADEN_GROUP(background);
    if (result == 0)
        result = faden_group_spawn(&background, NULL, store_reap, NULL);
    if (result == 0)
        return faden_serve(listener, &logging_pauses, handle, arg);
    faden_close(listener);
    return result;
}

int main(int argc, char **argv)
{
    struct options options = {
        .summary =
            "Keep keys and values in memory, for clients of the Redis protocol.\n"
            "Commands: GET SET INCR INCRBY DECR DECRBY MGET DEL EXISTS EXPIRE TTL FLUSHALL\n"
            "MULTI EXEC DISCARD PUBLISH SUBSCRIBE UNSUBSCRIBE PING ECHO HELLO INFO QUIT\n"
            "A request, a transaction and its replies may each take 64 MiB, and a client may\n"
            "send that much ahead of the replies that it has read.",
        .address = "127.0.0.1:6380",
    };

    parse_options(&options, argc, argv);
    return run_server(&options, serve, NULL);
}
