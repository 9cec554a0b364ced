#include "pubsub.h"

#include "../common/link.h"
#include "mailbox.h"
#include "table.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct topic {
    struct node node;
    struct link subscriptions;
    char name[];
};

struct subscription {
    struct node node; /* in its subscriber's table */
    struct link of_topic, of_subscriber;
    struct topic *topic;
    struct mailbox *mailbox;
    char name[]; /* a copy, since the confirmation of leaving may outlast the topic */
};

/* Only its own connection's fiber uses it. */
struct subscriber {
    struct table by_name;
    struct link subscriptions;
    struct mailbox *mailbox;
};

/* Guards the topics and their lists. Nothing parks under it. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct table topics;

long long pubsub_publish(struct resp_word name, struct resp_word text)
{
    const struct node key = table_node(name);
    struct message *message = message_new(name, text);
    long long count = 0;

    if (!message)
        return -ENOMEM;
    pthread_mutex_lock(&lock);
    const struct topic *topic = (struct topic *)table_find(&topics, &key);
    for (const struct link *link = topic ? topic->subscriptions.next : NULL;
         topic && link != &topic->subscriptions; link = link->next)
        count += mailbox_post(LINK_ITEM(link, struct subscription, of_topic)->mailbox, message);
    pthread_mutex_unlock(&lock);
    message_release(message);
    return count;
}

static struct topic *find_or_add_topic(const struct node *key)
{
    struct topic *topic = (struct topic *)table_find(&topics, key);

    if (topic || !(topic = calloc(1, sizeof *topic + key->key.size)))
        return topic;
    topic->subscriptions = LINK_EMPTY(topic->subscriptions);
    topic->node = *key;
    topic->node.key.data = memcpy(topic->name, key->key.data, key->key.size);
    if (table_insert(&topics, &topic->node))
        return topic;
    free(topic);
    return NULL;
}

static bool join_topic(struct subscription *subscription)
{
    pthread_mutex_lock(&lock);
    subscription->topic = find_or_add_topic(&subscription->node);
    if (subscription->topic)
        link_append(&subscription->topic->subscriptions, &subscription->of_topic);
    pthread_mutex_unlock(&lock);
    return subscription->topic != NULL;
}

static void leave_topic(struct subscription *subscription)
{
    struct topic *topic = subscription->topic;

    pthread_mutex_lock(&lock);
    link_remove(&subscription->of_topic);
    if (link_is_empty(&topic->subscriptions)) {
        table_remove(&topics, &topic->node);
        free(topic);
    }
    pthread_mutex_unlock(&lock);
}

static bool subscribe(struct subscriber *subscriber, const struct node *key)
{
    struct subscription *subscription = malloc(sizeof *subscription + key->key.size);

    if (!subscription)
        return false;
    subscription->node = *key;
    subscription->node.key.data = memcpy(subscription->name, key->key.data, key->key.size);
    subscription->mailbox = subscriber->mailbox;
    if (table_insert(&subscriber->by_name, &subscription->node)) {
        if (join_topic(subscription)) {
            link_append(subscriber->subscriptions.next,
                        &subscription->of_subscriber); /* at the front */
            return true;
        }
        table_remove(&subscriber->by_name, &subscription->node);
    }
    free(subscription);
    return false;
}

static bool become_subscriber(struct client *client)
{
    struct subscriber *subscriber = calloc(1, sizeof *subscriber);

    if (subscriber && (subscriber->mailbox = mailbox_open(client))) {
        subscriber->subscriptions = LINK_EMPTY(subscriber->subscriptions);
        client->subscriber = subscriber;
    } else {
        free(subscriber);
    }
    return client->subscriber != NULL;
}

static void confirm(struct client *client, const char *kind, const struct resp_word *topic)
{
    reply_push(client, 3);
    reply_bulk(client, &(struct resp_word){kind, strlen(kind)});
    reply_bulk(client, topic);
    reply_integer(client, client->subscriber ? (long long)client->subscriber->by_name.count : 0);
}

void pubsub_subscribe(struct client *client, const struct resp_word *names, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct node key = table_node(names[i]);

        if ((client->subscriber || become_subscriber(client)) &&
            (table_find(&client->subscriber->by_name, &key) || subscribe(client->subscriber, &key)))
            confirm(client, "subscribe", &names[i]);
        else
            reply_text(client, REPLY_NO_MEMORY);
    }
}

/* No message of the topic may follow the confirmation. */
static void unsubscribe(struct client *client, struct subscription *subscription)
{
    leave_topic(subscription);
    table_remove(&client->subscriber->by_name, &subscription->node);
    link_remove(&subscription->of_subscriber);
    mailbox_catch_up(subscription->mailbox);
    confirm(client, "unsubscribe", &subscription->node.key);
    free(subscription);
}

static void unsubscribe_from_all(struct client *client)
{
    if (!pubsub_is_subscribed(client)) {
        confirm(client, "unsubscribe", NULL);
        return;
    }
    const struct link *head = &client->subscriber->subscriptions;
    for (struct link *link = head->next, *next; link != head; link = next) {
        next = link->next;
        unsubscribe(client, LINK_ITEM(link, struct subscription, of_subscriber));
    }
}

void pubsub_unsubscribe(struct client *client, const struct resp_word *names, size_t count)
{
    if (count == 0)
        unsubscribe_from_all(client);
    for (size_t i = 0; i < count; i++) {
        const struct node key = table_node(names[i]);
        struct node *found =
            client->subscriber ? table_find(&client->subscriber->by_name, &key) : NULL;

        if (found)
            unsubscribe(client, (struct subscription *)found);
        else
            confirm(client, "unsubscribe", &names[i]);
    }
}

void pubsub_catch_up(struct client *client)
{
    if (client->subscriber)
        mailbox_catch_up(client->subscriber->mailbox);
}

bool pubsub_is_subscribed(const struct client *client)
{
    return client->subscriber && client->subscriber->by_name.count > 0;
}

static void end_subscription(struct node *node)
{
    leave_topic((struct subscription *)node);
    free(node);
}

void pubsub_forget(struct client *client)
{
    if (!client->subscriber)
        return;
    table_clear(&client->subscriber->by_name, end_subscription);
    mailbox_close(client->subscriber->mailbox);
    free(client->subscriber);
    client->subscriber = NULL;
}
