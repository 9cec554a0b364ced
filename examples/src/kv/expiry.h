/* The entries that expire, in a binary heap. It takes no locks. */
#ifndef EXAMPLES_KV_EXPIRY_H
#define EXAMPLES_KV_EXPIRY_H

#include "store.h"

/* Empty when zeroed. */
struct expiry {
    struct entry **heap;
    size_t count, room;
};

/* Make room for one more entry, which removals leave in place. Returns false if memory is out. */
bool expiry_reserve(struct expiry *expiry);

/* Both do nothing for an entry that does not expire. */
void expiry_add(struct expiry *expiry, struct entry *entry);
void expiry_remove(struct expiry *expiry, const struct entry *entry);

/* Returns the entry that expired first, or NULL if none has. */
struct entry *expiry_due(const struct expiry *expiry);

void expiry_clear(struct expiry *expiry);

#endif
