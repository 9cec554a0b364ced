/* The file has two slots, which saves use in turn. A crash can tear only the one that is being
 * written, and its checksum then shows that. */
#include "state.h"

#include <faden.h>

#include <stdio.h>
#include <string.h>

enum {
    SLOT_SIZE = 4096
};

/* The row of key, or else the first free one, or else MOST_KEYS. */
static size_t row_for(const struct table *table, const char *key)
{
    size_t row = 0;
    while (row < MOST_KEYS && table->rows[row].key[0] && strcmp(table->rows[row].key, key) != 0)
        row++;
    return row;
}

const char *table_get(const struct table *table, const char *key)
{
    size_t row = row_for(table, key);
    return row < MOST_KEYS ? table->rows[row].value : "";
}

bool table_set(struct table *table, const char *key, const char *value)
{
    size_t row = row_for(table, key);
    if (row == MOST_KEYS)
        return false;
    (void)snprintf(table->rows[row].key, WORD_SIZE, "%s", key);
    (void)snprintf(table->rows[row].value, WORD_SIZE, "%s", value);
    return true;
}

static uint32_t checksum_of(const struct state *state)
{
    uint32_t sum = 1;
    for (size_t i = 0; i < offsetof(struct state, checksum); i++)
        sum = 31 * sum + ((const unsigned char *)state)[i];
    return sum;
}

int state_load(struct state *state, int file)
{
    *state = (struct state){0};
    for (int64_t slot = 0; slot < 2; slot++) {
        struct state saved;
        ssize_t size = faden_pread(file, &saved, sizeof saved, slot * SLOT_SIZE);
        if (size < 0)
            return (int)size;
        if (size == sizeof saved && saved.checksum == checksum_of(&saved) &&
            saved.saves > state->saves)
            *state = saved;
    }
    return 0;
}

int state_save(struct state *state, int file)
{
    state->saves++;
    state->checksum = checksum_of(state);
    ssize_t size =
        faden_pwrite(file, state, sizeof *state, (int64_t)(state->saves % 2) * SLOT_SIZE);
    return size < 0 ? (int)size : faden_fsync(file);
}
