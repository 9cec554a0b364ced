/* Topics, and who subscribes to them. */
#ifndef EXAMPLES_KV_PUBSUB_H
#define EXAMPLES_KV_PUBSUB_H

#include "client.h"

/* These send their own replies, and the caller holds the client's turn. With a count of 0,
 * pubsub_unsubscribe leaves every topic. */
void pubsub_subscribe(struct client *client, const struct resp_word *names, size_t count);
void pubsub_unsubscribe(struct client *client, const struct resp_word *names, size_t count);

/* Write out the messages that are queued for the client, so that the reply to its next command
 * does not overtake them. The caller holds the client's turn. */
void pubsub_catch_up(struct client *client);

/* Returns how many subscribers will get the message, or -ENOMEM. */
long long pubsub_publish(struct resp_word name, struct resp_word text);

bool pubsub_is_subscribed(const struct client *client);

/* Undo everything, as the connection ends. */
void pubsub_forget(struct client *client);

#endif
