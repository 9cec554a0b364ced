#include "http/server/conditions.h"

#include "http/date.h"

void faden__identify_file(struct faden__file_version *file, const faden_file_info *info)
{
    int64_t now = faden_wall_clock() / FADEN_SEC;
    file->modified = info->modified.seconds < now ? info->modified.seconds : now;
    file->is_settled = file->modified < now;
    char *end = faden__put_number(stpcpy(file->tag, "\""), (uint64_t)info->modified.seconds, 16);
    end = faden__put_number(stpcpy(end, "-"), (uint64_t)info->modified.nanoseconds, 16);
    stpcpy(faden__put_number(stpcpy(end, "-"), (uint64_t)info->size, 16), "\"");
}

/* The fields of a request that bear on a file, gathered in one pass. */
struct conditions {
    bool has_if_match, if_match_lists;
    bool has_if_none_match, if_none_match_lists;
    const char *modified_since, *unmodified_since, *range, *if_range;
};

static struct conditions gather_conditions(faden_http *http, const char *tag)
{
    struct conditions found = {0};
    const char *field;
    const char *value;
    for (size_t cursor = 0; faden_http_next_header(http, &cursor, &field, &value);) {
        struct faden__text name = faden__text_of(field);
        if (faden__http_same(name, FADEN__LITERAL("If-Match"))) {
            found.has_if_match = true;
            found.if_match_lists |= faden__http_lists_tag(value, tag, false);
        } else if (faden__http_same(name, FADEN__LITERAL("If-None-Match"))) {
            found.has_if_none_match = true;
            found.if_none_match_lists |= faden__http_lists_tag(value, tag, true);
        } else if (faden__http_same(name, FADEN__LITERAL("If-Modified-Since"))) {
            found.modified_since = value;
        } else if (faden__http_same(name, FADEN__LITERAL("If-Unmodified-Since"))) {
            found.unmodified_since = value;
        } else if (faden__http_same(name, FADEN__LITERAL("If-Range"))) {
            found.if_range = value;
        } else if (faden__http_same(name, FADEN__LITERAL("Range"))) {
            found.range = value;
        }
    }
    return found;
}

/* The time in a field, or fallback if it is absent or no date. */
static int64_t time_in(const char *field, int64_t fallback)
{
    int64_t seconds;
    return field && faden__http_parse_date(field, faden_wall_clock() / FADEN_SEC, &seconds)
               ? seconds
               : fallback;
}

/* The order is that of RFC 9110, section 13.2.2. */
int faden__http_status_for_file(faden_http *http, const struct faden__file_version *file,
                                struct faden__http_range *range)
{
    const char *method = faden_http_method(http);
    bool is_get = strcmp(method, "GET") == 0;
    if (http->reply.status != 200 || (!is_get && strcmp(method, "HEAD") != 0))
        return http->reply.status;

    struct conditions asked = gather_conditions(http, file->tag);
    if (asked.has_if_match ? !asked.if_match_lists
                           : file->modified > time_in(asked.unmodified_since, INT64_MAX))
        return 412;
    if (asked.has_if_none_match ? asked.if_none_match_lists
                                : file->modified <= time_in(asked.modified_since, INT64_MIN))
        return 304;
    bool is_unchanged = !asked.if_range || strcmp(asked.if_range, file->tag) == 0 ||
                        (file->is_settled && file->modified == time_in(asked.if_range, INT64_MIN));
    if (!is_get || !asked.range || !is_unchanged)
        return 200;
    return faden__http_choose_range(asked.range, range->size, range);
}
