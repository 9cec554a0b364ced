#include "http/server/range.h"

#include "http/syntax.h"

/* Take a run of digits. One that is too large is past the end of any file; none at all is -1. */
static int64_t take_position(const char **at)
{
    struct faden__text digits = {*at, faden__http_span(*at, FADEN__HTTP_DIGIT)};
    int64_t position = faden__http_number(digits);
    *at += digits.size;
    return position < 0 && digits.size > 0 ? INT64_MAX : position;
}

int faden__http_choose_range(const char *field, int64_t total, struct faden__http_range *range)
{
    *range = (struct faden__http_range){0, total};
    const char *list = strchr(field, '=');
    if (!list || !faden__http_same(faden__text_between(field, list++), FADEN__LITERAL("bytes")))
        return 200;
    struct faden__text part;
    struct faden__text another;
    if (!faden__http_next_item(&list, &part) || faden__http_next_item(&list, &another))
        return 200;

    const char *at = part.data;
    int64_t first = take_position(&at);
    if (*at++ != '-')
        return 200;
    int64_t last = take_position(&at);
    if (at != part.data + part.size || (first < 0 && last < 0) || (last >= 0 && last < first))
        return 200;

    if (first < 0) { /* then last counts from the end */
        if (total == 0 && last > 0)
            return 200;
        first = last < total ? total - last : 0;
        last = -1;
    }
    if (first >= total)
        return 416;
    int64_t end = last < 0 || last >= total ? total : last + 1;
    *range = (struct faden__http_range){first, end - first};
    return 206;
}

bool faden__http_lists_tag(const char *list, const char *tag, bool allow_weak)
{
    if (strcmp(list, "*") == 0)
        return true;
    for (;;) {
        list += strspn(list, ", \t");
        bool is_weak = strncmp(list, "W/", 2) == 0;
        const char *start = is_weak ? list + 2 : list;
        const char *quote = *start == '"' ? strchr(start + 1, '"') : NULL;
        if (!quote)
            return false;
        list = quote + 1;
        if ((allow_weak || !is_weak) && strncmp(start, tag, (size_t)(list - start)) == 0)
            return true;
    }
}
