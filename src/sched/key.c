/* Fiber-local values. A fiber has few, so they are a list. */
#include "sched/key.h"

#include "base/reserved.h"
#include "sched/group.h"
#include "sched/report.h"
#include "sched/wait.h"

#include <stdlib.h>

struct faden__key_value {
    struct faden__key_value *next;
    const faden_key *key;
    void *value;
};

static struct faden__key_value *find(const struct faden_fiber *self, const faden_key *key)
{
    struct faden__key_value *entry = self->values;
    while (entry && entry->key != key)
        entry = entry->next;
    return entry;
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
    entry->value = value;
    return 0;
}

void *faden_key_get(const faden_key *key)
{
    const struct faden_fiber *self = faden__self();
    const struct faden__key_value *entry = self ? find(self, key) : NULL;
    return entry ? entry->value : NULL;
}

void faden__keys_destroy(struct faden_fiber *self)
{
    while (self->values) {
        struct faden__key_value entry = *self->values;
        free(self->values);
        self->values = entry.next;
        if (entry.value && entry.key->destroy)
            entry.key->destroy(entry.value);
        if (self->scope)
            faden__die("a key's destructor returned with a scope open");
        if (self->has_opened_groups && faden__last_open_group(self))
            faden__die("a key's destructor returned with a group open");
    }
}
