/* Messages on their way to one subscriber. A publisher, on any worker, only queues them; the
 * subscriber's own courier fiber writes them out. One that falls too far behind is disconnected. */
#ifndef EXAMPLES_KV_MAILBOX_H
#define EXAMPLES_KV_MAILBOX_H

#include "client.h"

/* One copy serves every subscriber. Returns NULL if memory is out. */
struct message *message_new(struct resp_word topic, struct resp_word text);
void message_release(struct message *message);

/* Start a courier on the caller's worker. Returns NULL if memory is out. */
struct mailbox *mailbox_open(struct client *client);

/* Never parks. Returns false if the subscriber has been dropped. */
bool mailbox_post(struct mailbox *mailbox, struct message *message);

/* Write out what is queued now, ahead of a reply. The caller holds the client's turn. */
void mailbox_catch_up(struct mailbox *mailbox);

/* Stop the courier, once nobody can post. */
void mailbox_close(struct mailbox *mailbox);

#endif
