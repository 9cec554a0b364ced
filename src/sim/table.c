#include "sim/table.h"

#include <stdlib.h>

static struct faden__sim_entry **bucket_of(const struct faden__sim_table *table, uint64_t key)
{
    key = (key ^ key >> 32) * UINT64_C(0x9e3779b97f4a7c15);
    return &table->buckets[(size_t)(key >> 32) & (table->size - 1)];
}

static void insert(struct faden__sim_table *table, struct faden__sim_entry *entry)
{
    struct faden__sim_entry **bucket = bucket_of(table, entry->key);
    entry->next = *bucket;
    *bucket = entry;
}

static bool grow(struct faden__sim_table *table)
{
    struct faden__sim_table larger = {.size = table->size ? 2 * table->size : 16,
                                      .count = table->count};
    larger.buckets = calloc(larger.size, sizeof(struct faden__sim_entry *));
    if (!larger.buckets)
        return false;
    for (size_t i = 0; i < table->size; i++) {
        for (struct faden__sim_entry *entry = table->buckets[i], *next; entry; entry = next) {
            next = entry->next;
            insert(&larger, entry);
        }
    }
    free(table->buckets);
    *table = larger;
    return true;
}

bool faden__sim_table_add(struct faden__sim_table *table, struct faden__sim_entry *entry,
                          uint64_t key)
{
    if (table->count == table->size && !grow(table))
        return false;
    entry->key = key;
    insert(table, entry);
    table->count++;
    return true;
}

void faden__sim_table_remove(struct faden__sim_table *table, struct faden__sim_entry *entry)
{
    struct faden__sim_entry **place = bucket_of(table, entry->key);
    while (*place != entry)
        place = &(*place)->next;
    *place = entry->next;
    table->count--;
}

static struct faden__sim_entry *first_with(struct faden__sim_entry *entry, uint64_t key)
{
    while (entry && entry->key != key)
        entry = entry->next;
    return entry;
}

struct faden__sim_entry *faden__sim_table_find(const struct faden__sim_table *table, uint64_t key)
{
    return table->count ? first_with(*bucket_of(table, key), key) : NULL;
}

struct faden__sim_entry *faden__sim_table_next(const struct faden__sim_entry *entry)
{
    return first_with(entry->next, entry->key);
}

void faden__sim_table_destroy(struct faden__sim_table *table)
{
    free(table->buckets);
}
