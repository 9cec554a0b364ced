/* The commands. Each gets the words after its name, as many as its row in the table allows. */
#include "client.h"
#include "pubsub.h"
#include "store.h"

#include <stdlib.h>
#include <string.h>

#define REPLY_SYNTAX "-ERR syntax error\r\n"
#define REPLY_NOT_INTEGER "-ERR value is not an integer or out of range\r\n"

/* name is in lower case. */
static bool is(struct resp_word word, const char *name)
{
    size_t i = 0;

    while (i < word.size && name[i] && (word.data[i] | ('a' ^ 'A')) == name[i])
        i++;
    return i == word.size && !name[i];
}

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

static void ping(struct client *client, const struct resp_word *args, size_t count)
{
    if (pubsub_is_subscribed(client)) {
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
        const faden_time unit = is(args[i], "ex") ? FADEN_SEC : is(args[i], "px") ? FADEN_MS : 0;
        long long amount;

        if (is(args[i], "nx") && *condition != SET_IF_PRESENT)
            *condition = SET_IF_ABSENT;
        else if (is(args[i], "xx") && *condition != SET_IF_ABSENT)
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

static void incr(struct client *client, const struct resp_word *args, size_t count)
{
    long long value;
    const int result = store_increment(args[0], &value);

    (void)count;
    if (result == 0)
        reply_integer(client, value);
    else if (result == -ERANGE)
        reply_text(client, "-ERR increment or decrement would overflow\r\n");
    else
        reply_text(client, result == -EINVAL ? REPLY_NOT_INTEGER : REPLY_NO_MEMORY);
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
    const bool understood = count == 0 || is(args[0], "sync") || is(args[0], "async");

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

static const struct command {
    const char *name;
    void (*run)(struct client *client, const struct resp_word *args, size_t count);
    size_t min_args, max_args;
    bool while_subscribed;
} commands[] = {
    {"get", get, 1, 1, false},
    {"set", set, 2, SIZE_MAX, false},
    {"incr", incr, 1, 1, false},
    {"mget", mget, 1, SIZE_MAX, false},
    {"del", del, 1, SIZE_MAX, false},
    {"exists", exists, 1, SIZE_MAX, false},
    {"expire", expire, 2, 2, false},
    {"ttl", ttl, 1, 1, false},
    {"flushall", flushall, 0, 1, false},
    {"ping", ping, 0, 1, true},
    {"echo", ping, 1, 1, false},
    {"publish", publish, 2, 2, false},
    {"subscribe", pubsub_subscribe, 1, SIZE_MAX, true},
    {"unsubscribe", pubsub_unsubscribe, 0, SIZE_MAX, true},
    {"quit", quit, 0, SIZE_MAX, true},
};

static const struct command *find_command(struct resp_word name)
{
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
        if (is(name, commands[i].name))
            return &commands[i];
    return NULL;
}

void execute(struct client *client, const struct resp_word *words, size_t count)
{
    const struct command *command = find_command(words[0]);

    if (!command) {
        reply_error_about(client, "unknown command", words[0]);
        /* A web page can make a browser post to this port: its body must not run as commands. */
        client->done |= is(words[0], "post") || is(words[0], "host:");
    } else if (count - 1 < command->min_args || count - 1 > command->max_args) {
        reply_error_about(client, "wrong number of arguments for", words[0]);
    } else if (pubsub_is_subscribed(client) && !command->while_subscribed) {
        reply_error_about(client, "while subscribed, cannot execute", words[0]);
    } else {
        command->run(client, words + 1, count - 1);
    }
}
