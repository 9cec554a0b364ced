#include "table.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

enum {
    MIN_BUCKETS = 8
};

static uint64_t seed[2];

int table_seed(void)
{
    return getrandom(seed, sizeof seed, 0) < 0 ? -errno : 0;
}

static uint64_t rotate(uint64_t word, unsigned bits)
{
    return word << bits | word >> (64 - bits);
}

static inline void sip_round(uint64_t v[4])
{
    v[0] += v[1];
    v[2] += v[3];
    v[1] = rotate(v[1], 13) ^ v[0];
    v[3] = rotate(v[3], 16) ^ v[2];
    v[0] = rotate(v[0], 32) + v[3];
    v[2] += v[1];
    v[1] = rotate(v[1], 17) ^ v[2];
    v[3] = rotate(v[3], 21) ^ v[0];
    v[2] = rotate(v[2], 32);
}

static inline void sip_absorb(uint64_t v[4], uint64_t word)
{
    v[3] ^= word;
    sip_round(v);
    v[0] ^= word;
}

/* SipHash-1-3, with whole words read in the machine's byte order. */
static uint64_t sip_hash(const char *data, size_t size)
{
    uint64_t v[4] = {seed[0] ^ 0x736f6d6570736575, seed[1] ^ 0x646f72616e646f6d,
                     seed[0] ^ 0x6c7967656e657261, seed[1] ^ 0x7465646279746573};
    uint64_t word, last = (uint64_t)size << 56;

    for (; size >= sizeof word; data += sizeof word, size -= sizeof word) {
        memcpy(&word, data, sizeof word);
        sip_absorb(v, word);
    }
    for (size_t i = 0; i < size; i++)
        last |= (uint64_t)(unsigned char)data[i] << (8 * i);
    sip_absorb(v, last);
    v[2] ^= 0xff;
    for (int i = 0; i < 3; i++)
        sip_round(v);
    return v[0] ^ v[1] ^ v[2] ^ v[3];
}

struct node table_node(struct resp_word key)
{
    return (struct node){.hash = sip_hash(key.data, key.size), .key = key};
}

static struct node **bucket_of(const struct table *table, const struct node *node)
{
    const size_t hash = (size_t)node->hash, low = hash & (table->round - 1);

    return &table->buckets[low < table->split ? hash & (2 * table->round - 1) : low];
}

static void link_node(struct table *table, struct node *node)
{
    struct node **bucket = bucket_of(table, node);

    node->next = *bucket;
    *bucket = node;
}

/* Move a bucket's nodes to where they now belong. */
static void relink(struct table *table, size_t index)
{
    struct node *node = table->buckets[index];

    table->buckets[index] = NULL;
    while (node) {
        struct node *next = node->next;

        link_node(table, node);
        node = next;
    }
}

static bool set_room(struct table *table, size_t room)
{
    struct node **buckets = reallocarray(table->buckets, room, sizeof(struct node *));

    if (buckets) {
        table->buckets = buckets;
        table->room = room;
    }
    return buckets != NULL;
}

static void add_bucket(struct table *table)
{
    const size_t old = table->split, added = table->round + old;

    if (added == table->room && !set_room(table, 2 * table->room))
        return; /* the chains just grow longer */
    table->buckets[added] = NULL;
    if (++table->split == table->round) {
        table->round *= 2;
        table->split = 0;
    }
    relink(table, old);
}

static void drop_bucket(struct table *table)
{
    if (table->split == 0) {
        table->round /= 2;
        table->split = table->round;
        set_room(table, 2 * table->round);
    }
    table->split--;
    relink(table, table->round + table->split);
}

struct node *table_find(const struct table *table, const struct node *like)
{
    struct node *node = table->count ? *bucket_of(table, like) : NULL;

    while (node && (node->hash != like->hash || node->key.size != like->key.size ||
                    memcmp(node->key.data, like->key.data, like->key.size) != 0))
        node = node->next;
    return node;
}

bool table_insert(struct table *table, struct node *node)
{
    if (!table->buckets) {
        table->buckets = calloc(MIN_BUCKETS, sizeof(struct node *));
        if (!table->buckets)
            return false;
        table->round = table->room = MIN_BUCKETS;
    }
    link_node(table, node);
    if (++table->count > table->round + table->split)
        add_bucket(table);
    return true;
}

void table_remove(struct table *table, const struct node *node)
{
    struct node **link = bucket_of(table, node);

    while (*link != node)
        link = &(*link)->next;
    *link = node->next;
    table->count--;
    while (table->round + table->split > MIN_BUCKETS + 2 * table->count)
        drop_bucket(table);
}

void table_clear(struct table *table, void (*release)(struct node *node))
{
    for (size_t i = 0; i < table->round + table->split; i++) {
        for (struct node *node = table->buckets[i], *next; node; node = next) {
            next = node->next;
            release(node);
        }
    }
    free(table->buckets);
    *table = (struct table){0};
}
