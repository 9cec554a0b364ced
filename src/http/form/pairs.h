/* Names and values in turn, each ending in a NUL: a request's cookies, or the fields of its form.
 */
#ifndef FADEN_HTTP_FORM_PAIRS_H
#define FADEN_HTTP_FORM_PAIRS_H

#include <stdbool.h>
#include <string.h>

struct faden__pairs {
    size_t size;
    char text[];
};

/* pairs may be NULL, in both of these. */

static inline bool faden__pairs_next(const struct faden__pairs *pairs, size_t *cursor,
                                     const char **name, const char **value)
{
    if (!pairs || *cursor >= pairs->size)
        return false;
    *name = pairs->text + *cursor;
    *value = *name + strlen(*name) + 1;
    *cursor = (size_t)(*value - pairs->text) + strlen(*value) + 1;
    return true;
}

/* Returns the first value of a name, or NULL. */
static inline const char *faden__pairs_find(const struct faden__pairs *pairs, const char *wanted)
{
    const char *name;
    const char *value;
    for (size_t cursor = 0; faden__pairs_next(pairs, &cursor, &name, &value);)
        if (strcmp(name, wanted) == 0)
            return value;
    return NULL;
}

#endif
