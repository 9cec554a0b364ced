/* The Range field and lists of entity tags (RFC 9110, sections 14.2 and 8.8.3). */
#ifndef FADEN_HTTP_SERVER_RANGE_H
#define FADEN_HTTP_SERVER_RANGE_H

#include <stdbool.h>
#include <stdint.h>

struct faden__http_range {
    int64_t start;
    int64_t size;
};

/* Choose the part of total bytes that a Range field asks for, and return the reply's status: 206
 * for a part, 416 for none, or 200 for the whole. The whole also answers a field that is malformed,
 * or that asks for several parts, which could make a reply far larger than its file. */
int faden__http_choose_range(const char *field, int64_t total, struct faden__http_range *range);

/* Whether a list of entity tags is "*" or has tag. Weak ones count only if allow_weak is set. */
bool faden__http_lists_tag(const char *list, const char *tag, bool allow_weak);

#endif
