/* Conditional requests and ranges, for a file (RFC 9110, sections 13 and 14). */
#ifndef FADEN_HTTP_SERVER_CONDITIONS_H
#define FADEN_HTTP_SERVER_CONDITIONS_H

#include "http/exchange.h"
#include "http/server/range.h"

#include <faden/file.h>

/* What tells one version of a file from another. */
struct faden__file_version {
    int64_t modified; /* never in the future */
    bool is_settled;  /* that second is over, so another change would give another date */
    char tag[3 * FADEN__MAX_DIGITS + sizeof "\"--\""];
};

void faden__identify_file(struct faden__file_version *file, const faden_file_info *info);

/* The status of the reply. range is the whole file at first, and is narrowed for a 206. */
int faden__http_status_for_file(faden_http *http, const struct faden__file_version *file,
                                struct faden__http_range *range);

#endif
