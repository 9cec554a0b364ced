#include "http/target.h"

static const char *end_of(struct faden__text text)
{
    return text.data + text.size;
}

/* The first such byte in [start, end), or else end. */
static const char *find(const char *start, const char *end, char byte)
{
    while (start < end && *start != byte)
        start++;
    return start;
}

static bool is_code(const char *at, const char *end)
{
    return *at == '%' && end - at >= 3 && faden__http_hex(at[1]) >= 0 &&
           faden__http_hex(at[2]) >= 0;
}

static size_t scheme_size(struct faden__text target)
{
    struct faden__text scheme = {target.data, strcspn(target.data, ":")};
    bool known = faden__http_same(scheme, FADEN__LITERAL("http")) ||
                 faden__http_same(scheme, FADEN__LITERAL("https"));
    return known && strncmp(end_of(scheme), "://", 3) == 0 ? scheme.size + 3 : 0;
}

/* Where the host ends, or NULL if it is malformed. */
static const char *skip_host(const char *at, const char *end)
{
    if (at < end && *at == '[') {
        const char *close = find(at, end, ']');
        bool is_address = close < end && at + faden__http_span(at, FADEN__HTTP_HOST) > close &&
                          find(at + 1, close, '[') == close &&
                          (find(at, close, ':') < close || faden__http_lower(at[1]) == 'v');
        return is_address ? close + 1 : NULL;
    }
    at += faden__http_span(at, FADEN__HTTP_NAME);
    while (is_code(at, end))
        at += 1 + faden__http_span(at + 1, FADEN__HTTP_NAME);
    return at;
}

bool faden__http_is_authority(struct faden__text text)
{
    const char *end = end_of(text);
    const char *colon = text.data + faden__http_span(text.data, FADEN__HTTP_NAME);
    if (colon != end && *colon != ':') /* it is more than a plain name */
        colon = skip_host(text.data, end);
    if (!colon)
        return false;
    return colon == end ||
           (*colon == ':' && colon + 1 + faden__http_span(colon + 1, FADEN__HTTP_DIGIT) == end);
}

static bool names_a_host(struct faden__text authority)
{
    return authority.size > 0 && authority.data[0] != ':' && faden__http_is_authority(authority);
}

bool faden__http_split_target(struct faden__http_target *parts, const char *method,
                              struct faden__text target)
{
    const char *path = target.data;
    const char *end = end_of(target);
    struct faden__text nothing = {end, 0};
    *parts = (struct faden__http_target){nothing, nothing, nothing};

    if (method[0] == 'C' && strcmp(method, "CONNECT") == 0) {
        parts->host = target;
        return names_a_host(target) && end - skip_host(path, end) > 1; /* it needs a port */
    }
    if (*path == '*') {
        parts->path = target;
        return target.size == 1 && strcmp(method, "OPTIONS") == 0;
    }
    if (*path != '/') {
        const char *host = target.data + scheme_size(target);
        path = host + faden__http_span(host, FADEN__HTTP_HOST);
        parts->host = faden__text_between(host, path);
        if (host == target.data || !names_a_host(parts->host) ||
            (path < end && *path != '/' && *path != '?'))
            return false;
    }

    const char *mark = find(path, end, '?');
    parts->path = mark > path ? faden__text_between(path, mark) : FADEN__LITERAL("/");
    if (mark == end)
        return true;
    parts->query = faden__text_between(mark + 1, end);
    return strstr(mark, "%00") == NULL;
}

/* Decode one byte, and move *at past it. */
static inline char take_byte(const char **at, const char *end, bool in_query)
{
    const char *code = (*at)++;
    if (*code == '+' && in_query)
        return ' ';
    if (!is_code(code, end))
        return *code;
    *at = code + 3;
    return (char)(faden__http_hex(code[1]) * 16 + faden__http_hex(code[2]));
}

static bool is_dot_segment(const char *start, const char *end)
{
    return (end - start == 1 || end - start == 2) && start[0] == '.' && end[-1] == '.';
}

bool faden__http_decode_path(char *out, struct faden__text path)
{
    const char *segment = out;
    for (const char *at = path.data, *end = end_of(path); at < end; out++) {
        if (*at > '/') { /* letters and digits need no care */
            *out = *at++;
            continue;
        }
        if (*at == '%' && !is_code(at, end))
            return false;
        *out = take_byte(&at, end, false);
        if (*out == '\0' || (*out == '/' && is_dot_segment(segment, out)))
            return false;
        if (*out == '/')
            segment = out + 1;
    }
    *out = '\0';
    return !is_dot_segment(segment, out);
}

void faden__http_decode(char *out, struct faden__text coded, bool in_query)
{
    for (const char *at = coded.data, *end = end_of(coded); at < end;)
        *out++ = take_byte(&at, end, in_query);
    *out = '\0';
}

static bool decodes_to(struct faden__text coded, struct faden__text plain, bool in_query)
{
    const char *at = coded.data;
    const char *end = end_of(coded);
    for (size_t i = 0; i < plain.size; i++)
        if (at == end || take_byte(&at, end, in_query) != plain.data[i])
            return false;
    return at == end;
}

bool faden__http_next_pair(struct faden__text *query, struct faden__text *name,
                           struct faden__text *value)
{
    const char *pair = query->data;
    const char *end = end_of(*query);
    while (pair < end && *pair == '&')
        pair++;
    const char *pair_end = find(pair, end, '&');
    const char *equals = find(pair, pair_end, '=');
    *name = faden__text_between(pair, equals);
    *value = faden__text_between(equals + (equals < pair_end), pair_end);
    *query = faden__text_between(pair_end, end);
    return pair < pair_end;
}

bool faden__http_find_value(struct faden__text query, const char *name, struct faden__text *value)
{
    struct faden__text wanted = faden__text_of(name);
    struct faden__text found;
    while (faden__http_next_pair(&query, &found, value))
        if (decodes_to(found, wanted, true))
            return true;
    return false;
}

struct faden__http_segment faden__http_take_segment(const char **pattern)
{
    const char *start = *pattern + 1;
    const char *end = *pattern = strchrnul(start, '/');
    if (*start != '{' || end[-1] != '}')
        return (struct faden__http_segment){.text = faden__text_between(start, end)};
    bool takes_rest = end - start >= 5 && memcmp(end - 4, "...", 3) == 0;
    return (struct faden__http_segment){faden__text_between(start + 1, end - (takes_rest ? 4 : 1)),
                                        true, takes_rest};
}

bool faden__http_is_pattern(const char *pattern)
{
    if (*pattern != '/')
        return false;
    while (*pattern != '\0') {
        struct faden__http_segment segment = faden__http_take_segment(&pattern);
        if (strcspn(segment.text.data, "{}") < segment.text.size ||
            (segment.is_parameter && segment.text.size == 0) ||
            (segment.takes_rest && *pattern != '\0'))
            return false;
    }
    return true;
}

static bool is_named(struct faden__http_segment segment, const char *name)
{
    return strncmp(name, segment.text.data, segment.text.size) == 0 &&
           name[segment.text.size] == '\0';
}

/* The path is split before it is decoded, so that %2F stays within its segment. */
bool faden__http_match(const char *pattern, struct faden__text path, const char *name,
                       struct faden__text *value)
{
    const char *at = path.data;
    const char *end = end_of(path);
    while (*pattern != '\0') {
        if (at == end || *at != '/')
            return false;
        struct faden__http_segment segment = faden__http_take_segment(&pattern);
        const char *start = at + 1;
        at = segment.takes_rest ? end : find(start, end, '/');
        struct faden__text found = faden__text_between(start, at);

        if (!segment.is_parameter) {
            if (!decodes_to(found, segment.text, false))
                return false;
        } else if (found.size == 0 && !segment.takes_rest) {
            return false;
        } else if (name && is_named(segment, name)) {
            *value = found;
        }
    }
    return at == end;
}
