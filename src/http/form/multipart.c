/* The body is a run of sections with a delimiter line after each. The first section is a preamble,
 * and each other one is a part: a head, an empty line and the content. The window holds
 *
 *     | consumed | surely of this section | perhaps a delimiter | free |
 *     0          start                    sure                  end    WINDOW */
#include "http/form/multipart.h"

#include "http/form/parameters.h"
#include "http/form/part-head.h"

enum {
    LONGEST_BOUNDARY = 70,
    LONGEST_PADDING = 128, /* blanks at the end of a delimiter's line */
    WINDOW = FADEN__MULTIPART_PIECE + 4096
};

/* What follows the sure bytes. */
enum sequel {
    MORE_CONTENT,
    UNKNOWN, /* only more input can tell */
    DELIMITER,
    LAST_DELIMITER,
    MALFORMED
};

struct faden__multipart {
    struct faden__multipart_source source;
    char delimiter[sizeof "\r\n--" + LONGEST_BOUNDARY];
    size_t delimiter_size;

    size_t start, sure, end;
    enum sequel sequel;
    size_t line_size; /* of the delimiter at sure, up to the CRLF that ends its line */
    bool input_has_ended;

    size_t preamble_size, part_count;
    bool awaits_head;
    faden_http_part part;

    char window[WINDOW];
    char strings[]; /* for part */
};

size_t faden__multipart_size(const struct faden__multipart_source *source)
{
    return sizeof(struct faden__multipart) + source->max_head;
}

int faden__multipart_start(struct faden__multipart *parser,
                           const struct faden__multipart_source *source, const char *type)
{
    memset(parser, 0, offsetof(struct faden__multipart, window));
    parser->source = *source;
    parser->sequel = UNKNOWN;
    /* The first delimiter may stand at the very start, with no line break before it. */
    parser->end = (size_t)(stpcpy(parser->window, "\r\n") - parser->window);

    char *boundary = stpcpy(parser->delimiter, "\r\n--");
    int found =
        faden__http_parameter(type, FADEN__LITERAL("boundary"), boundary, LONGEST_BOUNDARY + 1);
    if (found <= 0 || *boundary == '\0')
        return -EBADMSG;
    parser->delimiter_size = strlen(parser->delimiter);
    return 0;
}

/* Judge the line after a boundary, from at on. One with other text on it only looks like one. */
static enum sequel judge_line(struct faden__multipart *parser, const char *at)
{
    const char *end = parser->window + parser->end;
    enum sequel if_cut = parser->input_has_ended ? MORE_CONTENT : UNKNOWN;
    if (end - at == 1 && *at == '-')
        return if_cut;
    bool is_last = end - at >= 2 && at[0] == '-' && at[1] == '-';
    at += is_last ? 2 : 0;
    for (const char *padding = at; at < end && faden__http_is(*at, FADEN__HTTP_BLANK); at++)
        if (at - padding == LONGEST_PADDING)
            return MALFORMED;
    parser->line_size = (size_t)(at - parser->window) - parser->sure;
    if (is_last && (at == end ? parser->input_has_ended : *at == '\n'))
        return LAST_DELIMITER;
    if (at == end || (*at == '\r' && at + 1 == end))
        return if_cut;
    if (at[0] != '\r' || at[1] != '\n')
        return MORE_CONTENT;
    return is_last ? LAST_DELIMITER : DELIMITER;
}

/* Move sure on, as far as the window allows. A boundary has no CR in it, so what one comparison has
 * matched, no later one will. */
static void scan(struct faden__multipart *parser)
{
    for (;; parser->sure++) {
        const char *at = memchr(parser->window + parser->sure, '\r', parser->end - parser->sure);
        parser->sure = at ? (size_t)(at - parser->window) : parser->end;
        parser->sequel = UNKNOWN;
        if (!at)
            return;
        size_t left = parser->end - parser->sure;
        size_t size = parser->delimiter_size;
        if (memcmp(at, parser->delimiter, left < size ? left : size) != 0)
            continue;
        if (left >= size)
            parser->sequel = judge_line(parser, at + size);
        if (parser->sequel != MORE_CONTENT)
            return;
    }
}

static bool section_has_ended(const struct faden__multipart *parser)
{
    return parser->sequel == DELIMITER || parser->sequel == LAST_DELIMITER;
}

/* Read once more, for a section that has not ended. Returns 0 or an error. */
static int refill(struct faden__multipart *parser)
{
    if (parser->input_has_ended || parser->sequel == MALFORMED)
        return -EBADMSG;
    if (parser->start > 0) {
        memmove(parser->window, parser->window + parser->start, parser->end - parser->start);
        parser->sure -= parser->start;
        parser->end -= parser->start;
        parser->start = 0;
    }
    ssize_t count =
        parser->source.read(parser->source.arg, parser->window + parser->end, WINDOW - parser->end);
    if (count < 0)
        return (int)count;
    parser->end += (size_t)count;
    parser->input_has_ended = count == 0;
    scan(parser);
    return 0;
}

static int skip_section(struct faden__multipart *parser)
{
    for (;;) {
        if (parser->part_count == 0)
            parser->preamble_size += parser->sure - parser->start;
        if (parser->preamble_size > parser->source.max_head)
            return -EBADMSG;
        parser->start = parser->sure;
        if (section_has_ended(parser))
            return 0;
        int error = refill(parser);
        if (error < 0)
            return error;
    }
}

/* Returns the size of the head at start, with its empty line, or an error. A part without content
 * may lack that line. */
static ssize_t await_head(struct faden__multipart *parser)
{
    for (size_t searched = 0;;) {
        const char *head = parser->window + parser->start;
        size_t size = parser->sure - parser->start;
        const char *gap = memmem(head + searched, size - searched, "\r\n\r\n", 4);
        if (gap)
            size = (size_t)(gap + 4 - head);
        if (size > parser->source.max_head)
            return -EMSGSIZE;
        if (gap || section_has_ended(parser))
            return (ssize_t)size;
        searched = size < 3 ? 0 : size - 3;
        int error = refill(parser);
        if (error < 0)
            return error;
    }
}

int faden__multipart_next(struct faden__multipart *parser, const faden_http_part **part)
{
    if (!parser->awaits_head) {
        int error = skip_section(parser);
        if (error < 0 || parser->sequel == LAST_DELIMITER)
            return error;
        if (parser->part_count++ == parser->source.max_parts)
            return -EMSGSIZE;
        parser->start = parser->sure += parser->line_size + strlen("\r\n");
        parser->awaits_head = true;
        scan(parser);
    }
    ssize_t size = await_head(parser);
    if (size < 0)
        return (int)size;
    char *head = parser->window + parser->start;
    parser->start += (size_t)size;
    parser->awaits_head = false;
    if (!faden__part_head_parse(&parser->part, head, (size_t)size, parser->strings))
        return -EBADMSG;
    *part = &parser->part;
    return 1;
}

ssize_t faden__multipart_read(struct faden__multipart *parser, void *buf, size_t size)
{
    if (parser->part_count == 0 || parser->awaits_head || size == 0)
        return 0;
    size = size < FADEN__MULTIPART_PIECE ? size : FADEN__MULTIPART_PIECE;
    while (parser->sure - parser->start < size && !section_has_ended(parser)) {
        int error = refill(parser);
        if (error < 0)
            return error;
    }
    size = size < parser->sure - parser->start ? size : parser->sure - parser->start;
    memcpy(buf, parser->window + parser->start, size);
    parser->start += size;
    return (ssize_t)size;
}
