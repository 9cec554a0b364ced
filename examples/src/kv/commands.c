/* The commands. Each gets the words after its name, as many as its row in the table allows. */
#include "client.h"
#include "greeting.h"
#include "pubsub.h"
#include "store.h"
#include "transaction.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#define REPLY_SYNTAX "-ERR syntax error\r\n"
#define REPLY_NOT_INTEGER "-ERR value is not an integer or out of range\r\n"

static void reply_count(struct client *client, long long count)
{
    if (count < 0)
        reply_text(client, REPLY_NO_MEMORY);
    else
        reply_integer(client, count);
}

static void reply_entry(struct client *client, struct entry *entry)
{
    reply_bulk(client, entry ? &entry->value : NULL);
    store_release(entry);
}

/* In the older protocol a reply could pass for a message, so a subscriber has few commands. */
static bool only_listens(const struct client *client)
{
    return pubsub_is_subscribed(client) && !client->speaks_resp3;
}

static void ping(struct client *client, const struct resp_word *args, size_t count)
{
    if (only_listens(client)) {
        reply_text(client, "*2\r\n$4\r\npong\r\n");
        reply_bulk(client, count ? args : &(struct resp_word){"", 0});
    } else if (count) {
        reply_bulk(client, args);
    } else {
        reply_text(client, "+PONG\r\n");
    }
}

static void get(struct client *client, const struct resp_word *args, size_t count)
{
    struct entry *entry;

    store_get(args, count, &entry);
    reply_entry(client, entry);
}

static void mget(struct client *client, const struct resp_word *args, size_t count)
{
    struct entry **entries = calloc(count, sizeof(struct entry *));

    if (!entries) {
        reply_text(client, REPLY_NO_MEMORY);
        return;
    }
    store_get(args, count, entries);
    reply_array(client, count);
    for (size_t i = 0; i < count; i++)
        reply_entry(client, entries[i]);
    free(entries);
}

/* Returns false if the time is beyond the clock's 292 years. */
static bool time_from_now(long long amount, faden_time unit, faden_time *when)
{
    return !__builtin_mul_overflow(amount < 0 ? 0 : amount, unit, when) &&
           !__builtin_add_overflow(*when, faden_now(), when);
}

/* Returns NULL, or the error to reply with. */
static const char *parse_set_options(const struct resp_word *args, size_t count,
                                     enum set_condition *condition, faden_time *expires)
{
    for (size_t i = 0; i < count; i++) {
        const faden_time unit = word_is(args[i], "ex")   ? FADEN_SEC
                                : word_is(args[i], "px") ? FADEN_MS
                                                         : 0;
        long long amount;

        if (word_is(args[i], "nx") && *condition != SET_IF_PRESENT)
            *condition = SET_IF_ABSENT;
        else if (word_is(args[i], "xx") && *condition != SET_IF_ABSENT)
            *condition = SET_IF_PRESENT;
        else if (!unit || *expires != FADEN_FOREVER || i + 1 == count)
            return REPLY_SYNTAX;
        else if (!parse_integer(args[++i], &amount))
            return REPLY_NOT_INTEGER;
        else if (amount <= 0 || !time_from_now(amount, unit, expires))
            return "-ERR invalid expire time in 'set' command\r\n";
    }
    return NULL;
}

static void set(struct client *client, const struct resp_word *args, size_t count)
{
    enum set_condition condition = SET_ALWAYS;
    faden_time expires = FADEN_FOREVER;
    const char *error = parse_set_options(args + 2, count - 2, &condition, &expires);

    if (error) {
        reply_text(client, error);
        return;
    }
    const int result = store_set(args[0], args[1], expires, condition);
    if (result == 0)
        reply_bulk(client, NULL);
    else
        reply_text(client, result > 0 ? REPLY_OK : REPLY_NO_MEMORY);
}

static void del(struct client *client, const struct resp_word *args, size_t count)
{
    reply_integer(client, (long long)store_delete(args, count));
}

static void exists(struct client *client, const struct resp_word *args, size_t count)
{
    reply_integer(client, (long long)store_count(args, count));
}

/* For INCR and DECR, and with a second word for INCRBY and DECRBY. */
static void add(struct client *client, const struct resp_word *args, size_t count, int sign)
{
    long long amount = 1, value;
    int result = count == 1 || parse_integer(args[1], &amount) ? 0 : -EINVAL;

    if (result == 0)
        result = amount == LLONG_MIN && sign < 0 ? -ERANGE
                                                 : store_increment(args[0], sign * amount, &value);
    if (result == 0)
        reply_integer(client, value);
    else if (result == -ERANGE)
        reply_text(client, "-ERR increment or decrement would overflow\r\n");
    else
        reply_text(client, result == -EINVAL ? REPLY_NOT_INTEGER : REPLY_NO_MEMORY);
}

static void incr(struct client *client, const struct resp_word *args, size_t count)
{
    add(client, args, count, 1);
}

static void decr(struct client *client, const struct resp_word *args, size_t count)
{
    add(client, args, count, -1);
}

static void expire(struct client *client, const struct resp_word *args, size_t count)
{
    long long seconds;
    faden_time when;

    (void)count;
    if (!parse_integer(args[1], &seconds))
        reply_text(client, REPLY_NOT_INTEGER);
    else if (!time_from_now(seconds, FADEN_SEC, &when))
        reply_text(client, "-ERR invalid expire time in 'expire' command\r\n");
    else
        reply_count(client, store_expire(args[0], when));
}

static void ttl(struct client *client, const struct resp_word *args, size_t count)
{
    const faden_time now = faden_now();
    faden_time when;

    (void)count;
    if (!store_expiry(args[0], &when))
        reply_integer(client, -2);
    else if (when == FADEN_FOREVER)
        reply_integer(client, -1);
    else
        reply_integer(client, ((when - now) / (FADEN_SEC / 2) + 1) / 2); /* to the nearest */
}

static void flushall(struct client *client, const struct resp_word *args, size_t count)
{
    const bool understood = count == 0 || word_is(args[0], "sync") || word_is(args[0], "async");

    if (understood)
        store_clear();
    reply_text(client, understood ? REPLY_OK : REPLY_SYNTAX);
}

static void publish(struct client *client, const struct resp_word *args, size_t count)
{
    (void)count;
    reply_count(client, pubsub_publish(args[0], args[1]));
}

static void quit(struct client *client, const struct resp_word *args, size_t count)
{
    (void)args, (void)count;
    reply_text(client, REPLY_OK);
    client->done = true;
}

enum {
    WHILE_SUBSCRIBED = 1, /* it is allowed then */
    NEVER_QUEUED = 2,     /* in a transaction it runs at once */
    NOT_IN_TRANSACTION = 4
};

static const struct command {
    const char *name;
    command_fn *run;
    size_t min_args, max_args;
    unsigned flags;
} commands[] = {
    {"get", get, 1, 1, 0},
    {"set", set, 2, SIZE_MAX, 0},
    {"incr", incr, 1, 1, 0},
    {"incrby", incr, 2, 2, 0},
    {"decr", decr, 1, 1, 0},
    {"decrby", decr, 2, 2, 0},
    {"mget", mget, 1, SIZE_MAX, 0},
    {"del", del, 1, SIZE_MAX, 0},
    {"exists", exists, 1, SIZE_MAX, 0},
    {"expire", expire, 2, 2, 0},
    {"ttl", ttl, 1, 1, 0},
    {"flushall", flushall, 0, 1, 0},
    {"ping", ping, 0, 1, WHILE_SUBSCRIBED},
    {"echo", ping, 1, 1, 0},
    {"publish", publish, 2, 2, 0},
    {"subscribe", pubsub_subscribe, 1, SIZE_MAX, WHILE_SUBSCRIBED | NOT_IN_TRANSACTION},
    {"unsubscribe", pubsub_unsubscribe, 0, SIZE_MAX, WHILE_SUBSCRIBED | NOT_IN_TRANSACTION},
    {"multi", transaction_begin, 0, 0, NEVER_QUEUED},
    {"exec", transaction_run, 0, 0, NEVER_QUEUED},
    {"discard", transaction_discard, 0, 0, NEVER_QUEUED},
    {"hello", greeting_hello, 0, SIZE_MAX, NOT_IN_TRANSACTION},
    {"client", greeting_client, 1, SIZE_MAX, 0},
    {"info", greeting_info, 0, SIZE_MAX, 0},
    {"select", greeting_select, 1, 1, 0},
    {"quit", quit, 0, SIZE_MAX, WHILE_SUBSCRIBED | NEVER_QUEUED},
};

static const struct command *find_command(struct resp_word name)
{
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
        if (word_is(name, commands[i].name))
            return &commands[i];
    return NULL;
}

/* Returns NULL if the command may go ahead. */
static const char *objection(const struct client *client, const struct command *command,
                             size_t count)
{
    if (!command)
        return "unknown command";
    if (count < command->min_args || count > command->max_args)
        return "wrong number of arguments for";
    if (only_listens(client) && !(command->flags & WHILE_SUBSCRIBED))
        return "while subscribed, cannot execute";
    if (client->transaction && (command->flags & NOT_IN_TRANSACTION))
        return "in a transaction, cannot execute";
    return NULL;
}

void execute(struct client *client, const struct resp_word *words, size_t count)
{
    const struct command *command = find_command(words[0]);
    const char *problem = objection(client, command, count - 1);

    if (problem) {
        reply_error_about(client, problem, words[0]);
        transaction_spoil(client);
        /* A web page can make a browser post to this port: its body must not run as commands. */
        client->done |= word_is(words[0], "post") || word_is(words[0], "host:");
    } else if (client->transaction && !(command->flags & NEVER_QUEUED)) {
        transaction_queue(client, command->run, words + 1, count - 1);
    } else {
        command->run(client, words + 1, count - 1);
    }
}
