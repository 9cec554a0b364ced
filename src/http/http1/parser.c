#include "http/http1/parser.h"

/* Each function here that returns an int returns the status of a refusal, or 0. A line is given by
 * its start and by its end, where its CR was and a NUL now is. */

static int parse_version(struct faden__http_head *head, struct faden__text version)
{
    const char *text = version.data;
    if (version.size != strlen("HTTP/1.1") || memcmp(text, "HTTP/", 5) != 0 ||
        !faden__http_is(text[5], FADEN__HTTP_DIGIT) || text[6] != '.' ||
        !faden__http_is(text[7], FADEN__HTTP_DIGIT))
        return 400;
    if (text[5] != '1')
        return 505;
    head->is_http_1_0 = text[7] == '0';
    return 0;
}

static int parse_request_line(struct faden__http_head *head, char *method, const char *end)
{
    size_t method_size = faden__http_span(method, FADEN__HTTP_TOKEN);
    if (method_size == 0 || method[method_size] != ' ')
        return 400;
    char *target = method + method_size + 1;
    size_t target_size = faden__http_span(target, FADEN__HTTP_TARGET);
    if (target_size == 0 || target[target_size] != ' ')
        return 400;

    method[method_size] = target[target_size] = '\0';
    head->method = (size_t)(method - head->text);
    head->target = (size_t)(target - head->text);
    head->target_size = target_size;
    head->fields = head->size;
    return parse_version(head, faden__text_between(target + target_size + 1, end));
}

static int note_host(struct faden__http_head *head, struct faden__text value)
{
    if (head->has_host || faden__http_span(value.data, FADEN__HTTP_HOST) != value.size)
        return 400;
    head->has_host = true;
    return 0;
}

static int note_length(struct faden__http_head *head, struct faden__text value)
{
    int64_t length = faden__http_number(value);
    if (length < 0 || (head->has_length && length != head->length))
        return 400;
    head->has_length = true;
    head->length = length;
    return 0;
}

static int note_codings(struct faden__http_head *head, const char *list)
{
    struct faden__text coding;
    head->has_codings = true;
    while (faden__http_next_item(&list, &coding)) {
        if (head->chunked)
            return 400; /* chunked must come last, and once */
        if (faden__http_same(coding, FADEN__LITERAL("chunked")))
            head->chunked = true;
        else
            head->other_codings = true;
    }
    return 0;
}

static int note_connection(struct faden__http_head *head, const char *list)
{
    struct faden__text option;
    while (faden__http_next_item(&list, &option)) {
        head->asks_close |= faden__http_same(option, FADEN__LITERAL("close"));
        head->asks_keep_alive |= faden__http_same(option, FADEN__LITERAL("keep-alive"));
    }
    return 0;
}

static int note_expectation(struct faden__http_head *head, struct faden__text value)
{
    if (head->is_http_1_0)
        return 0;
    head->expects_continue = faden__http_same(value, FADEN__LITERAL("100-continue"));
    return head->expects_continue ? 0 : 417;
}

static int note_field(struct faden__http_head *head, struct faden__text name,
                      struct faden__text value)
{
    if (faden__http_same(name, FADEN__LITERAL("Host")))
        return note_host(head, value);
    if (faden__http_same(name, FADEN__LITERAL("Content-Length")))
        return note_length(head, value);
    if (faden__http_same(name, FADEN__LITERAL("Transfer-Encoding")))
        return note_codings(head, value.data);
    if (faden__http_same(name, FADEN__LITERAL("Connection")))
        return note_connection(head, value.data);
    if (faden__http_same(name, FADEN__LITERAL("Expect")))
        return note_expectation(head, value);
    return 0;
}

/* A folded line and a blank before the colon both fail the first test. */
static int parse_field(struct faden__http_head *head, char *name, char *end)
{
    char *colon = name + faden__http_span(name, FADEN__HTTP_TOKEN);
    if (colon == name || *colon != ':')
        return 400;
    const char *value = colon + 1 + faden__http_span(colon + 1, FADEN__HTTP_BLANK);
    if (value + faden__http_span(value, FADEN__HTTP_VALUE) != end)
        return 400;
    if (++head->field_count > head->max_fields)
        return 431;

    while (end > value && faden__http_is(end[-1], FADEN__HTTP_BLANK))
        end--;
    *colon = *end = '\0';
    return note_field(head, faden__text_between(name, colon), faden__text_between(value, end));
}

static int finish(struct faden__http_head *head)
{
    head->complete = true;
    if (!head->has_host && !head->is_http_1_0)
        return 400;
    if (head->has_codings && (!head->chunked || head->has_length || head->is_http_1_0))
        return 400;
    return head->other_codings ? 501 : 0;
}

/* Parse the line whose LF was just taken. */
static int parse_line(struct faden__http_head *head)
{
    char *start = head->text + head->line;
    size_t size = head->size - head->line;
    head->line = head->size;
    if (size < 2 || start[size - 2] != '\r')
        return 400;
    char *end = start + size - 2;
    *end = '\0';

    if (head->target == 0) /* old clients send an empty line after a body */
        return end == start ? 0 : parse_request_line(head, start, end);
    return end == start ? finish(head) : parse_field(head, start, end);
}

static void refuse(struct faden__http_head *head, int status)
{
    head->refusal = status;
    head->complete = true;
}

size_t faden__http_parse(struct faden__http_head *head, const char *input, size_t size)
{
    if (size > head->capacity - head->size)
        size = head->capacity - head->size;
    /* Another protocol, such as TLS, may never send a line break to be refused at. */
    if (head->size == 0 && size > 0 && *input != '\r' && !faden__http_is(*input, FADEN__HTTP_TOKEN))
        refuse(head, 400);

    size_t taken = 0;
    while (taken < size && !head->complete) {
        const char *next = input + taken;
        const char *line_feed = memchr(next, '\n', size - taken);
        size_t piece = line_feed ? (size_t)(line_feed - next) + 1 : size - taken;
        memcpy(head->text + head->size, next, piece);
        head->size += piece;
        taken += piece;

        int status = line_feed ? parse_line(head) : 0;
        if (status != 0)
            refuse(head, status);
    }
    return taken;
}

void faden__http_refuse_oversize(struct faden__http_head *head)
{
    refuse(head, head->target == 0 ? 414 : 431);
}

bool faden__http_next_field(const struct faden__http_head *head, size_t *cursor, const char **name,
                            const char **value)
{
    const char *line = head->text + head->fields + *cursor;
    if (*line == '\0')
        return false;
    const char *after_name = line + strlen(line) + 1;
    const char *line_feed = memchr(line, '\n', head->size - head->fields - *cursor);
    *name = line;
    *value = after_name + faden__http_span(after_name, FADEN__HTTP_BLANK);
    *cursor += (size_t)(line_feed - line) + 1;
    return true;
}
