#include "store.h"

#include "expiry.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REAP_INTERVAL (100 * FADEN_MS)

enum {
    REAP_BATCH = 256,
    INTEGER_ROOM = sizeof "-9223372036854775808"
};

/* One lock makes commands on several keys atomic. Nothing parks while holding it, so it can be
 * the thread's kind, which suits a wait of a few hundred nanoseconds better than parking does. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local unsigned holds; /* of the lock, by this thread */
static struct table entries;
static struct expiry expiry;

void store_hold(void)
{
    if (holds++ == 0)
        pthread_mutex_lock(&lock);
}

void store_let_go(void)
{
    if (--holds == 0)
        pthread_mutex_unlock(&lock);
}

bool parse_integer(struct resp_word word, long long *value)
{
    const bool negative = word.size > 0 && word.data[0] == '-';

    if (word.size == negative || (word.data[negative] == '0' && word.size > 1))
        return false;
    *value = 0;
    for (size_t i = negative; i < word.size; i++) {
        const int digit = word.data[i] - '0';

        if (digit < 0 || digit > 9 || __builtin_mul_overflow(*value, 10, value) ||
            __builtin_add_overflow(*value, negative ? -digit : digit, value))
            return false;
    }
    return true;
}

static struct entry *new_entry(const struct node *key, struct resp_word value, faden_time expires)
{
    struct entry *entry = malloc(sizeof *entry + key->key.size + value.size);

    if (!entry)
        return NULL;
    entry->node = *key;
    entry->node.key.data = memcpy(entry->bytes, key->key.data, key->key.size);
    entry->value.data = memcpy(entry->bytes + key->key.size, value.data, value.size);
    entry->value.size = value.size;
    entry->expires = expires;
    atomic_init(&entry->references, 1);
    return entry;
}

void store_release(struct entry *entry)
{
    if (entry && atomic_fetch_sub(&entry->references, 1) == 1)
        free(entry);
}

/* These four need the lock. */

static void discard(struct entry *entry)
{
    table_remove(&entries, &entry->node);
    expiry_remove(&expiry, entry);
    store_release(entry);
}

static struct entry *find(const struct node *key)
{
    struct entry *entry = (struct entry *)table_find(&entries, key);

    if (entry && entry->expires != FADEN_FOREVER && entry->expires <= faden_now()) {
        discard(entry);
        return NULL;
    }
    return entry;
}

/* On failure old, which may be NULL, stays, and the caller keeps entry. */
static bool replace(struct entry *old, struct entry *entry)
{
    if (!entry || (entry->expires != FADEN_FOREVER && !expiry_reserve(&expiry)) ||
        !table_insert(&entries, &entry->node))
        return false;
    if (old)
        discard(old);
    expiry_add(&expiry, entry);
    return true;
}

/* Returns true if there may be more. */
static bool reap(int most)
{
    for (struct entry *entry; most > 0 && (entry = expiry_due(&expiry)); most--)
        discard(entry);
    return most == 0;
}

void store_get(const struct resp_word *keys, size_t count, struct entry **found)
{
    store_hold();
    for (size_t i = 0; i < count; i++) {
        const struct node key = table_node(keys[i]);

        found[i] = find(&key);
        if (found[i])
            atomic_fetch_add(&found[i]->references, 1);
    }
    store_let_go();
}

int store_set(struct resp_word key, struct resp_word value, faden_time expires,
              enum set_condition condition)
{
    const struct node node = table_node(key);
    struct entry *entry = new_entry(&node, value, expires);
    int result = 0;

    store_hold();
    if (expires != FADEN_FOREVER)
        reap(2); /* so that many writers cannot outrun the one reaper */
    struct entry *old = find(&node);
    if (condition != (old ? SET_IF_ABSENT : SET_IF_PRESENT))
        result = replace(old, entry) ? 1 : -ENOMEM;
    store_let_go();

    if (result != 1)
        free(entry);
    return result;
}

static size_t visit(const struct resp_word *keys, size_t count, void (*action)(struct entry *entry))
{
    size_t present = 0;

    store_hold();
    for (size_t i = 0; i < count; i++) {
        const struct node key = table_node(keys[i]);
        struct entry *entry = find(&key);

        present += entry != NULL;
        if (entry && action)
            action(entry);
    }
    store_let_go();
    return present;
}

size_t store_count(const struct resp_word *keys, size_t count)
{
    return visit(keys, count, NULL);
}

size_t store_delete(const struct resp_word *keys, size_t count)
{
    return visit(keys, count, discard);
}

static int increment(const struct node *key, long long amount, long long *number)
{
    struct entry *old = find(key);
    char digits[INTEGER_ROOM];

    *number = 0;
    if (old && !parse_integer(old->value, number))
        return -EINVAL;
    if (__builtin_add_overflow(*number, amount, number))
        return -ERANGE;

    const int size = snprintf(digits, sizeof digits, "%lld", *number);
    struct entry *entry = new_entry(key, (struct resp_word){digits, (size_t)size},
                                    old ? old->expires : FADEN_FOREVER);
    if (replace(old, entry))
        return 0;
    free(entry);
    return -ENOMEM;
}

int store_increment(struct resp_word key, long long amount, long long *result)
{
    const struct node node = table_node(key);

    store_hold();
    const int status = increment(&node, amount, result);
    store_let_go();
    return status;
}

int store_expire(struct resp_word key, faden_time when)
{
    const struct node node = table_node(key);
    int result = 0;

    store_hold();
    struct entry *entry = find(&node);
    if (entry)
        result = expiry_reserve(&expiry) ? 1 : -ENOMEM;
    if (result == 1) {
        expiry_remove(&expiry, entry);
        entry->expires = when;
        expiry_add(&expiry, entry);
    }
    store_let_go();
    return result;
}

bool store_expiry(struct resp_word key, faden_time *when)
{
    const struct node node = table_node(key);

    store_hold();
    const struct entry *entry = find(&node);
    if (entry)
        *when = entry->expires;
    store_let_go();
    return entry != NULL;
}

static void release_node(struct node *node)
{
    store_release((struct entry *)node);
}

void store_clear(void)
{
    store_hold();
    struct table old = entries;
    entries = (struct table){0};
    expiry_clear(&expiry);
    store_let_go();

    table_clear(&old, release_node);
}

int store_reap(void *unused)
{
    bool more = false;

    (void)unused;
    while (faden_sleep(more ? 0 : REAP_INTERVAL) == 0) {
        store_hold();
        more = reap(REAP_BATCH);
        store_let_go();
    }
    return 0;
}
