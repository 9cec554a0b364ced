/* A hash table of nodes that its user owns. It grows and shrinks by a bucket at a time (linear
 * hashing), so no request waits for a whole table to be rehashed. It takes no locks. */
#ifndef EXAMPLES_KV_TABLE_H
#define EXAMPLES_KV_TABLE_H

#include "resp.h"

#include <stdint.h>

struct node {
    struct node *next;
    uint64_t hash;
    struct resp_word key;
};

/* Empty when zeroed. */
struct table {
    struct node **buckets;
    size_t count;
    size_t round; /* a power of two: round + split buckets are in use */
    size_t split; /* the buckets below this one have been split in this round */
    size_t room;
};

/* Key the hash at random, so that clients cannot choose keys that collide. Returns 0 or -errno. */
int table_seed(void);

/* Make a node for key, whose bytes are not copied. It serves to insert and to look up. */
struct node table_node(struct resp_word key);

struct node *table_find(const struct table *table, const struct node *like);

/* Returns false, for want of memory, only if the table is empty. */
bool table_insert(struct table *table, struct node *node);

void table_remove(struct table *table, const struct node *node);

/* Empty the table, and pass each node to release. */
void table_clear(struct table *table, void (*release)(struct node *node));

#endif
