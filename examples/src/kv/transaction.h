/* MULTI, EXEC and DISCARD: commands that are queued, and then run with no other client's between
 * them. A transaction's commands may take 64 MiB, and so may its replies. */
#ifndef EXAMPLES_KV_TRANSACTION_H
#define EXAMPLES_KV_TRANSACTION_H

#include "client.h"

/* The three commands. */
command_fn transaction_begin, transaction_run, transaction_discard;

/* Copy a command to the client's open transaction, and reply. */
void transaction_queue(struct client *client, command_fn *run, const struct resp_word *args,
                       size_t count);

/* Make EXEC fail, if a transaction is open. */
void transaction_spoil(struct client *client);

/* Drop the transaction, if one is open. */
void transaction_forget(struct client *client);

#endif
