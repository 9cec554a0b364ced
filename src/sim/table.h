/* An intrusive hash table that is ready when zeroed. Entries may share a key. */
#ifndef FADEN_SIM_TABLE_H
#define FADEN_SIM_TABLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct faden__sim_entry {
    struct faden__sim_entry *next;
    uint64_t key;
};

struct faden__sim_table {
    struct faden__sim_entry **buckets;
    size_t size, count;
};

/* Returns false if there is no memory. */
bool faden__sim_table_add(struct faden__sim_table *table, struct faden__sim_entry *entry,
                          uint64_t key);

void faden__sim_table_remove(struct faden__sim_table *table, struct faden__sim_entry *entry);

/* The first entry with key, and the next with the same key. Both return NULL if there is none. */
struct faden__sim_entry *faden__sim_table_find(const struct faden__sim_table *table, uint64_t key);
struct faden__sim_entry *faden__sim_table_next(const struct faden__sim_entry *entry);

/* Frees the buckets, and not the entries. */
void faden__sim_table_destroy(struct faden__sim_table *table);

/* The hash of nothing, and the hash that results from adding one byte (FNV-1a). */
#define FADEN__SIM_EMPTY_HASH UINT32_C(2166136261)

static inline uint32_t faden__sim_hash(uint32_t hash, unsigned char byte)
{
    return (hash ^ byte) * UINT32_C(16777619);
}

#endif
