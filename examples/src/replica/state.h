/* What a replica must remember across a crash, and the file that holds it. */
#ifndef EXAMPLES_REPLICA_STATE_H
#define EXAMPLES_REPLICA_STATE_H

#include <stdbool.h>
#include <stdint.h>

enum {
    MOST_KEYS = 16, /* the whole table must fit in one datagram */
    WORD_SIZE = 32  /* of a key or a value, with its final zero */
};

struct table {
    struct {
        char key[WORD_SIZE], value[WORD_SIZE];
    } rows[MOST_KEYS];
};

/* Which leader last changed a table, and how many changes there have been. */
struct version {
    uint32_t term, index;
};

struct state {
    uint32_t term;      /* of the latest election that it has heard of */
    uint32_t voted_for; /* in that election, or 0 */
    struct version version;
    struct table table;
    uint32_t saves, checksum;
};

/* Returns "" for a key that has no value. */
const char *table_get(const struct table *table, const char *key);

/* Both words must fit. Returns false if the table is full. */
bool table_set(struct table *table, const char *key, const char *value);

/* Both park, and return 0 or an error. An empty file gives a zeroed state. */
int state_load(struct state *state, int file);
int state_save(struct state *state, int file);

#endif
