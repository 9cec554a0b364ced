/* The trailer fields that have arrived after a body, kept as strings: a name, its value, the next
 * name, and so on. */
#ifndef FADEN_HTTP_TRAILERS_H
#define FADEN_HTTP_TRAILERS_H

#include "http/bytes.h"

/* False if there is no memory. */
bool faden__trailers_add(struct faden__bytes *trailers, struct faden__text name,
                         struct faden__text value);

/* Turn a trailer section of HTTP/1, which has been checked, into that form. */
void faden__trailers_from_lines(struct faden__bytes *trailers);

/* Step through them. Start with *cursor = 0. */
bool faden__trailers_next(const struct faden__bytes *trailers, size_t *cursor, const char **name,
                          const char **value);

/* The value of the first with this name, in any letter case, or NULL. */
const char *faden__trailers_find(const struct faden__bytes *trailers, const char *name);

#endif
