/* Fiber-local values. A fiber has few, so they are a list. */
#include "sched/key.h"

#include "base/reserved.h"
#include "sched/group.h"
#include "sched/report.h"
#include "sched/wait.h"

#include <stdlib.h>

/* Counts the fibers that have one inherited value, so that the last of them can destroy it. */
struct holders {
    struct faden__lock lock;
    size_t count;
};

struct faden__key_value {
    struct faden__key_value *next;
    const faden_key *key;
    void *value;
    struct holders *holders; /* NULL unless the value is inherited and needs destroying */
};

static void add_holder(struct holders *holders)
{
    faden__lock(&holders->lock);
    holders->count++;
    faden__unlock(&holders->lock);
}

/* Returns true if it was the last. */
static bool drop_holder(struct holders *holders)
{
    faden__lock(&holders->lock);
    bool was_last = --holders->count == 0;
    faden__unlock(&holders->lock);
    if (was_last)
        free(holders);
    return was_last;
}

static bool needs_destroying(const faden_key *key, const void *value)
{
    return value && key->destroy;
}

static void let_go(struct faden__key_value entry)
{
    if (needs_destroying(entry.key, entry.value) && (!entry.holders || drop_holder(entry.holders)))
        entry.key->destroy(entry.value);
}

static struct faden__key_value pop(struct faden__key_value **values)
{
    struct faden__key_value entry = **values;
    free(*values);
    *values = entry.next;
    return entry;
}

static struct faden__key_value *find(const struct faden_fiber *self, const faden_key *key)
{
    struct faden__key_value *entry = self->values;
    while (entry && entry->key != key)
        entry = entry->next;
    return entry;
}

static int replace_inherited(struct faden__key_value *entry, void *value)
{
    struct holders *holders = NULL;
    if (value == entry->value)
        return 0;
    if (needs_destroying(entry->key, value)) {
        holders = malloc(sizeof *holders);
        if (!holders)
            return -ENOMEM;
        *holders = (struct holders){.count = 1};
    }
    struct faden__key_value old = *entry;
    entry->value = value;
    entry->holders = holders;
    let_go(old);
    return 0;
}

int faden_key_set(const faden_key *key, void *value)
{
    struct faden_fiber *self = faden__self();
    if (!self)
        return -EPERM;
    if (FADEN__HAS_UNKNOWN_FIELDS(key))
        return -EINVAL;
    struct faden__key_value *entry = find(self, key);
    if (!entry) {
        entry = malloc(sizeof *entry);
        if (!entry)
            return -ENOMEM;
        *entry = (struct faden__key_value){.next = self->values, .key = key};
        self->values = entry;
    }
    if (key->inherited)
        return replace_inherited(entry, value);
    entry->value = value;
    return 0;
}

void *faden_key_get(const faden_key *key)
{
    const struct faden_fiber *self = faden__self();
    const struct faden__key_value *entry = self ? find(self, key) : NULL;
    return entry ? entry->value : NULL;
}

/* If it fails, the parent still holds every value, so letting go runs no destructor. */
bool faden__keys_inherit(struct faden_fiber *child, const struct faden_fiber *parent)
{
    struct faden__key_value **end = &child->values;
    for (const struct faden__key_value *entry = parent->values; entry; entry = entry->next) {
        if (!entry->key->inherited || !entry->value)
            continue;
        struct faden__key_value *copy = *end = malloc(sizeof *copy);
        if (!copy) {
            while (child->values)
                let_go(pop(&child->values));
            return false;
        }
        *copy = (struct faden__key_value){NULL, entry->key, entry->value, entry->holders};
        if (copy->holders)
            add_holder(copy->holders);
        end = &copy->next;
    }
    return true;
}

void faden__keys_destroy(struct faden_fiber *self)
{
    while (self->values) {
        let_go(pop(&self->values));
        if (self->scope)
            faden__die("a key's destructor returned with a scope open");
        if (self->has_opened_groups && faden__last_open_group(self))
            faden__die("a key's destructor returned with a group open");
    }
}
