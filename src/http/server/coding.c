#include "http/server/coding.h"

#include "http/server/gzip.h"

enum {
    SHORTEST_BODY = 256 /* a shorter one gains less than the fields and the framing cost */
};

static bool is(struct faden__text text, const char *word)
{
    return faden__http_same(text, faden__text_of(word));
}

static bool ends_with(struct faden__text text, const char *end)
{
    size_t size = strlen(end);
    return text.size >= size && is((struct faden__text){text.data + text.size - size, size}, end);
}

static bool mentions(struct faden__text text, const char *word)
{
    for (; text.size > 0; text.size--)
        if (ends_with(text, word))
            return true;
    return false;
}

/* The part of text before a semicolon or a blank. */
static struct faden__text first_word(struct faden__text text)
{
    size_t size = 0;
    while (size < text.size && !strchr("; \t", text.data[size]))
        size++;
    return (struct faden__text){text.data, size};
}

/* Other types are mostly compressed already. An event stream would hold zlib's memory for hours. */
static bool is_compressible(struct faden__text type)
{
    if (type.size > 5 && is((struct faden__text){type.data, 5}, "text/"))
        return !is(type, "text/event-stream");
    return ends_with(type, "json") || ends_with(type, "/xml") || ends_with(type, "+xml") ||
           ends_with(type, "javascript") || is(type, "application/wasm") || is(type, "font/ttf") ||
           is(type, "font/otf");
}

/* Whether an item such as "gzip;q=0.5" has a weight above zero. */
static bool is_welcome(struct faden__text item)
{
    const char *weight = memchr(item.data, '=', item.size);
    for (; weight && weight < item.data + item.size; weight++)
        if (*weight >= '1' && *weight <= '9')
            return true;
    return !weight;
}

/* RFC 9110, section 12.5.3: an item that names gzip overrules a star. */
static bool accepts_gzip(faden_http *http)
{
    bool by_star = false;
    const char *name;
    const char *list;
    for (size_t cursor = 0; faden_http_next_header(http, &cursor, &name, &list);) {
        if (!is(faden__text_of(name), "Accept-Encoding"))
            continue;
        for (struct faden__text item; faden__http_next_item(&list, &item);) {
            struct faden__text coding = first_word(item);
            if (is(coding, "gzip") || is(coding, "x-gzip"))
                return is_welcome(item);
            by_star |= is(coding, "*") && is_welcome(item);
        }
    }
    return by_star;
}

/* What the reply's own fields say. */
struct survey {
    bool may_vary; /* another client could get this resource compressed */
    bool has_vary;
    struct faden__text tag;
};

static struct survey survey_reply(const faden_http *http)
{
    struct survey survey = {.may_vary = true};
    bool names_type = false;
    struct faden__text lines = faden__bytes_text(&http->fields);
    for (struct faden__text name, value; faden__http_next_line(&lines, &name, &value);) {
        if (is(name, "Content-Encoding") ||
            (is(name, "Content-Type") && !is_compressible(first_word(value))) ||
            (is(name, "Cache-Control") && mentions(value, "no-transform")))
            survey.may_vary = false;
        else if (is(name, "Vary"))
            survey.has_vary |= mentions(value, "Accept-Encoding") || is(value, "*");
        else if (is(name, "ETag"))
            survey.tag = value;
        names_type |= is(name, "Content-Type");
    }
    if (http->reply.has_type && !names_type && http->reply.status != 304) /* it was removed */
        survey.may_vary = false;
    return survey;
}

/* A 304 must repeat the tag that the client has, which is weak if its copy was compressed. */
static bool client_has_weak_tag(faden_http *http, struct faden__text tag)
{
    const char *list = faden_http_header(http, "If-None-Match");
    for (struct faden__text item; list && faden__http_next_item(&list, &item);)
        if (item.size == tag.size + 2 && memcmp(item.data, "W/", 2) == 0 &&
            memcmp(item.data + 2, tag.data, tag.size) == 0)
            return true;
    return false;
}

struct changes {
    bool adds_vary, weakens_tag, compresses;
};

/* A weak tag still matches the handler's own in If-None-Match, but no longer in If-Range. */
static bool rewrite_fields(struct faden__bytes *out, struct faden__text lines,
                           struct changes changes)
{
    static const char vary[] = "Vary: Accept-Encoding\r\n", coding[] = "Content-Encoding: gzip\r\n";
    char *end = faden__bytes_room(out, lines.size + sizeof vary + sizeof coding + sizeof "W/");
    if (!end)
        return false;
    for (struct faden__text name, value; faden__http_next_line(&lines, &name, &value);) {
        if (changes.compresses && is(name, "Accept-Ranges"))
            continue;
        end = stpcpy(faden__put(end, name), ": ");
        if (changes.weakens_tag && is(name, "ETag") && value.data[0] == '"') {
            end = stpcpy(end, "W/");
            changes.weakens_tag = false;
        }
        end = stpcpy(faden__put(end, value), "\r\n");
    }
    end = stpcpy(end, changes.adds_vary ? vary : "");
    faden__bytes_fill(out, stpcpy(end, changes.compresses ? coding : ""));
    return true;
}

/* The wire sees the changed head only for this call. The handler's promised length still holds for
 * what it writes, and a reply whose head could not be sent can still be replaced. */
static int send_changed_head(faden_http *http, bool describes_body, struct changes changes)
{
    struct faden__bytes changed = {0};
    const struct faden__bytes fields = http->fields;
    const int64_t length = http->reply.length;
    if (!rewrite_fields(&changed, faden__bytes_text(&fields), changes))
        return -ENOMEM;
    http->fields = changed;
    http->reply.length = changes.compresses ? -1 : length;
    int error = http->wire->send_head(http, describes_body);
    free(http->fields.data);
    http->fields = fields;
    http->reply.length = length;
    return error;
}

int faden__http_send_coded_head(faden_http *http, bool describes_body)
{
    struct faden__http_reply *reply = &http->reply;
    struct survey survey = survey_reply(http);
    bool has_content = faden__http_status_has_body(reply->status);
    if (!survey.may_vary || !http->request.is_admitted || (!has_content && reply->status != 304))
        return http->wire->send_head(http, describes_body);

    struct changes changes = {.adds_vary = !survey.has_vary};
    changes.compresses = describes_body && reply->status != 206 &&
                         (reply->length < 0 || reply->length >= SHORTEST_BODY) &&
                         accepts_gzip(http);
    struct faden__gzip *gzip = NULL;
    if (FADEN__HAS_GZIP && changes.compresses && faden__http_reply_has_body(http)) {
        gzip = faden__gzip_new(http, reply->length);
        changes.compresses = gzip != NULL; /* short of memory, the body goes as it is */
    }
    changes.weakens_tag = changes.compresses || (reply->status == 304 && survey.tag.size > 0 &&
                                                 client_has_weak_tag(http, survey.tag));
    int error = send_changed_head(http, describes_body, changes);
    if (error == 0)
        reply->gzip = gzip;
    return error;
}
