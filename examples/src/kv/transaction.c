#include "transaction.h"

#include "../common/link.h"
#include "store.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_QUEUED = 64 << 20
};

/* The bytes of the arguments follow it. */
struct queued {
    struct link link;
    command_fn *run;
    size_t count;
    struct resp_word args[];
};

struct transaction {
    struct link commands;
    size_t count, size;
    bool is_spoiled;
};

void transaction_begin(struct client *client, const struct resp_word *args, size_t count)
{
    (void)args, (void)count;
    if (client->transaction) {
        reply_text(client, "-ERR MULTI calls can not be nested\r\n");
        return;
    }
    struct transaction *transaction = client->transaction = malloc(sizeof *transaction);
    if (transaction)
        *transaction = (struct transaction){.commands = LINK_EMPTY(transaction->commands)};
    reply_text(client, transaction ? REPLY_OK : REPLY_NO_MEMORY);
    client->done |= !transaction; /* or the commands that follow would run one by one */
}

void transaction_queue(struct client *client, command_fn *run, const struct resp_word *args,
                       size_t count)
{
    struct transaction *transaction = client->transaction;
    size_t size = sizeof(struct queued) + count * sizeof *args;

    for (size_t i = 0; i < count; i++)
        size += args[i].size;
    struct queued *queued = size <= MAX_QUEUED - transaction->size ? malloc(size) : NULL;
    if (!queued) {
        transaction->is_spoiled = true;
        reply_text(client, "-ERR the transaction is too big\r\n");
        return;
    }
    *queued = (struct queued){.run = run, .count = count};
    char *bytes = (char *)&queued->args[count];
    for (size_t i = 0; i < count; bytes += args[i++].size)
        queued->args[i] =
            (struct resp_word){memcpy(bytes, args[i].data, args[i].size), args[i].size};
    link_append(&transaction->commands, &queued->link);
    transaction->count++;
    transaction->size += size;
    reply_text(client, "+QUEUED\r\n");
}

/* Nothing may park while the store is held, so the replies wait in memory. */
static void run_all(struct client *client, const struct transaction *transaction)
{
    reply_hold(client);
    reply_array(client, transaction->count);
    store_hold();
    for (const struct link *link = transaction->commands.next; link != &transaction->commands;
         link = link->next) {
        const struct queued *queued = (const struct queued *)link;

        queued->run(client, queued->args, queued->count);
    }
    store_let_go();
    reply_let_go(client);
}

void transaction_run(struct client *client, const struct resp_word *args, size_t count)
{
    (void)args, (void)count;
    if (!client->transaction)
        reply_text(client, "-ERR EXEC without MULTI\r\n");
    else if (client->transaction->is_spoiled)
        reply_text(client, "-EXECABORT Transaction discarded because of previous errors.\r\n");
    else
        run_all(client, client->transaction);
    transaction_forget(client);
}

void transaction_discard(struct client *client, const struct resp_word *args, size_t count)
{
    (void)args, (void)count;
    reply_text(client, client->transaction ? REPLY_OK : "-ERR DISCARD without MULTI\r\n");
    transaction_forget(client);
}

void transaction_spoil(struct client *client)
{
    if (client->transaction)
        client->transaction->is_spoiled = true;
}

void transaction_forget(struct client *client)
{
    while (client->transaction && !link_is_empty(&client->transaction->commands))
        free(link_take_first(&client->transaction->commands));
    free(client->transaction);
    client->transaction = NULL;
}
