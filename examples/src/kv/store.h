/* The keys and their values. Each call is atomic, works on any worker, and never parks. */
#ifndef EXAMPLES_KV_STORE_H
#define EXAMPLES_KV_STORE_H

#include "table.h"

#include <faden.h>
#include <stdatomic.h>

/* A value never changes: it is replaced. So a reference keeps it readable while a reply waits for
 * a slow client, with no lock held. */
struct entry {
    struct node node;
    struct resp_word value;
    atomic_uint references;
    faden_time expires; /* FADEN_FOREVER if it does not */
    size_t heap_index;  /* where it is among those that do */
    char bytes[];
};

enum set_condition {
    SET_ALWAYS,
    SET_IF_ABSENT,
    SET_IF_PRESENT
};

/* Make all the calls between these two atomic together. Never park in between. */
void store_hold(void);
void store_let_go(void);

/* Fill found with a reference, or NULL, for each key. */
void store_get(const struct resp_word *keys, size_t count, struct entry **found);
void store_release(struct entry *entry);

/* Returns 1, 0 if the condition does not hold, or -ENOMEM. */
int store_set(struct resp_word key, struct resp_word value, faden_time expires,
              enum set_condition condition);

/* These return how many of the keys there were. */
size_t store_count(const struct resp_word *keys, size_t count);
size_t store_delete(const struct resp_word *keys, size_t count);

/* Returns 0, -EINVAL if the value is no integer, -ERANGE or -ENOMEM. */
int store_increment(struct resp_word key, long long amount, long long *result);

/* Returns 1, 0 if there is no such key, or -ENOMEM. */
int store_expire(struct resp_word key, faden_time when);

/* Returns false if there is no such key. */
bool store_expiry(struct resp_word key, faden_time *when);

void store_clear(void);

/* A fiber that frees expired keys which nobody asks for again. It runs until it is cancelled. */
int store_reap(void *unused);

/* Read an integer in its one canonical spelling: no plus, no spaces, no leading zero. */
bool parse_integer(struct resp_word word, long long *value);

#endif
