#include "mailbox.h"

#include "../common/link.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_BACKLOG = 16 << 20 /* bytes queued for one subscriber */
};

struct message {
    atomic_size_t references;
    struct resp_word topic, text;
    char bytes[];
};

struct delivery {
    struct link link;
    struct message *message;
};

struct mailbox {
    struct client *client;
    faden_fiber *courier;
    faden_sem doorbell;
    pthread_mutex_t lock; /* for the rest; nothing parks under it */
    struct link queue;
    size_t count, backlog;
    bool dropped;
};

struct message *message_new(struct resp_word topic, struct resp_word text)
{
    struct message *message = malloc(sizeof *message + topic.size + text.size);

    if (!message)
        return NULL;
    topic.data = memcpy(message->bytes, topic.data, topic.size);
    text.data = memcpy(message->bytes + topic.size, text.data, text.size);
    message->topic = topic;
    message->text = text;
    atomic_init(&message->references, 1);
    return message;
}

void message_release(struct message *message)
{
    if (atomic_fetch_sub(&message->references, 1) == 1)
        free(message);
}

static size_t weight(const struct message *message)
{
    return sizeof(struct delivery) + sizeof *message + message->topic.size + message->text.size;
}

static bool enqueue(struct mailbox *mailbox, struct message *message)
{
    struct delivery *delivery = mailbox->backlog < MAX_BACKLOG ? malloc(sizeof *delivery) : NULL;

    if (!delivery)
        return false;
    delivery->message = message;
    atomic_fetch_add(&message->references, 1);
    link_append(&mailbox->queue, &delivery->link);
    mailbox->backlog += weight(message);
    if (mailbox->count++ == 0)
        faden_sem_post(&mailbox->doorbell, 1);
    return true;
}

bool mailbox_post(struct mailbox *mailbox, struct message *message)
{
    pthread_mutex_lock(&mailbox->lock);
    const bool posted = !mailbox->dropped && enqueue(mailbox, message);
    mailbox->dropped = !posted;
    pthread_mutex_unlock(&mailbox->lock);

    if (!posted)
        faden_shutdown(mailbox->client->fd, SHUT_RDWR); /* wakes both of its fibers */
    return posted;
}

static struct message *dequeue(struct mailbox *mailbox)
{
    struct message *message = NULL;

    pthread_mutex_lock(&mailbox->lock);
    struct delivery *delivery = (struct delivery *)link_take_first(&mailbox->queue);
    if (delivery) {
        message = delivery->message;
        mailbox->backlog -= weight(message);
        mailbox->count--;
    }
    pthread_mutex_unlock(&mailbox->lock);
    free(delivery);
    return message;
}

static bool deliver_one(struct mailbox *mailbox)
{
    struct message *message = dequeue(mailbox);

    if (!message)
        return false;
    reply_push(mailbox->client, 3);
    reply_text(mailbox->client, "$7\r\nmessage\r\n");
    reply_bulk(mailbox->client, &message->topic);
    reply_bulk(mailbox->client, &message->text);
    message_release(message);
    return true;
}

void mailbox_catch_up(struct mailbox *mailbox)
{
    pthread_mutex_lock(&mailbox->lock);
    size_t count = mailbox->count;
    pthread_mutex_unlock(&mailbox->lock);

    while (count-- > 0)
        deliver_one(mailbox);
}

static int run_courier(void *arg)
{
    struct mailbox *mailbox = arg;
    struct client *client = mailbox->client;

    while (faden_sem_wait(&mailbox->doorbell) == 0) {
        for (bool more = true; more && faden_sem_wait(&client->turn) == 0;) {
            more = deliver_one(mailbox);
            faden_sem_post(&client->turn, 1);
        }
        if (client->done || faden_stream_flush(client->stream) < 0) {
            faden_shutdown(client->fd, SHUT_RD); /* wakes the reader */
            break;
        }
    }
    return 0;
}

struct mailbox *mailbox_open(struct client *client)
{
    struct mailbox *mailbox = malloc(sizeof *mailbox);

    if (!mailbox)
        return NULL;
    *mailbox = (struct mailbox){.client = client, .lock = PTHREAD_MUTEX_INITIALIZER};
    mailbox->queue = LINK_EMPTY(mailbox->queue);
    if (faden_spawn(&mailbox->courier, run_courier, mailbox) == 0)
        return mailbox;
    free(mailbox);
    return NULL;
}

void mailbox_close(struct mailbox *mailbox)
{
    faden_cancel(mailbox->courier);
    faden_join(mailbox->courier);
    for (struct message *message; (message = dequeue(mailbox));)
        message_release(message);
    pthread_mutex_destroy(&mailbox->lock);
    free(mailbox);
}
