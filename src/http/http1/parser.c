#include "http/http1/parser.h"

#include "http/target.h"

#include <faden/error.h>

/* Each function here that returns an int returns a refusal, or 0. A line is given by its start and
 * by its end, where its line break was and a NUL now is. */

static int parse_version(struct faden__http_head *head, struct faden__text version)
{
    const char *text = version.data;
    if (version.size == strlen("HTTP/1.1") && memcmp(text, "HTTP/1.1", version.size) == 0)
        return 0;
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

/* The reason phrase means nothing, and may be missing. */
static int parse_status_line(struct faden__http_head *head, const char *start, const char *end)
{
    const char *blank = start + faden__http_span(start, FADEN__HTTP_TARGET);
    const char *digits = blank + faden__http_span(blank, FADEN__HTTP_BLANK);
    if (parse_version(head, faden__text_between(start, blank)) != 0 ||
        faden__http_span(digits, FADEN__HTTP_DIGIT) != 3 || *digits == '0' ||
        (digits + 3 != end && !faden__http_is(digits[3], FADEN__HTTP_BLANK)) ||
        digits + faden__http_span(digits, FADEN__HTTP_VALUE) != end)
        return -FADEN_EHTTP_STATUS_LINE;
    head->status = (int)faden__http_number((struct faden__text){digits, 3});
    head->fields = head->size;
    return 0;
}

static int note_host(struct faden__http_head *head, struct faden__text value)
{
    if (head->has_host || !faden__http_is_authority(value))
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
        if (faden__http_same(option, FADEN__LITERAL("close")))
            head->asks_close = true;
        else if (faden__http_same(option, FADEN__LITERAL("keep-alive")))
            head->asks_keep_alive = true;
        else
            head->has_other_options = true;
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

/* What note_framing returns for a field that says nothing of where the message ends. */
enum {
    OTHER_FIELD = 1
};

static int note_framing(struct faden__http_head *head, struct faden__text name,
                        struct faden__text value)
{
    if (faden__http_same(name, FADEN__LITERAL("Content-Length")))
        return note_length(head, value);
    if (faden__http_same(name, FADEN__LITERAL("Transfer-Encoding")))
        return note_codings(head, value.data);
    if (faden__http_same(name, FADEN__LITERAL("Connection")))
        return note_connection(head, value.data);
    return OTHER_FIELD;
}

/* Make a string of the rest of a line, without the blanks around it. False if it is no value. */
static inline bool take_value(struct faden__text *value, const char *start, char *end)
{
    start += faden__http_span(start, FADEN__HTTP_BLANK);
    if (!faden__http_is_value(start, end))
        return false;
    while (end > start && faden__http_is(end[-1], FADEN__HTTP_BLANK))
        end--;
    *end = '\0';
    *value = faden__text_between(start, end);
    return true;
}

/* A folded line and a blank before the colon both fail the first test. */
static int parse_request_field(struct faden__http_head *head, char *start, char *end)
{
    struct faden__text name = {start, faden__http_span(start, FADEN__HTTP_TOKEN)};
    struct faden__text value;
    if (name.size == 0 || start[name.size] != ':' ||
        !take_value(&value, start + name.size + 1, end))
        return 400;
    if (++head->field_count > head->max_fields)
        return 431;
    start[name.size] = '\0';

    if (faden__http_same(name, FADEN__LITERAL("Host")))
        return note_host(head, value);
    if (faden__http_same(name, FADEN__LITERAL("Expect")))
        return note_expectation(head, value);
    int status = note_framing(head, name, value);
    return status == OTHER_FIELD ? 0 : status;
}

static int parse_response_field(struct faden__http_head *head, char *start, char *end)
{
    struct faden__text name = {start, faden__http_span(start, FADEN__HTTP_TOKEN)};
    struct faden__text value;
    char *colon = start + name.size + faden__http_span(start + name.size, FADEN__HTTP_BLANK);
    if (name.size == 0 || *colon != ':' || !take_value(&value, colon + 1, end))
        return -FADEN_EHTTP_FIELD;
    if (++head->field_count > head->max_fields)
        return -FADEN_EHTTP_HEAD_SIZE;
    *colon = ' ';
    start[name.size] = '\0';

    int status = note_framing(head, name, value);
    head->fold = status == OTHER_FIELD ? (size_t)(value.data - head->text) + value.size : 0;
    return status == OTHER_FIELD || status == 0 ? 0 : -FADEN_EHTTP_FRAMING;
}

/* Join a line to the value before it, with one space (section 5.2). Blanks fill what it leaves. */
static int unfold(struct faden__http_head *head, char *start, char *end)
{
    struct faden__text more;
    if (head->fold == 0 || !take_value(&more, start, end))
        return -FADEN_EHTTP_FIELD;
    if (more.size == 0)
        return 0;
    char *joint = head->text + head->fold;
    *joint = ' ';
    memmove(joint + 1, more.data, more.size + 1);
    head->fold += more.size + 1;
    char *left = joint + more.size + 2 > start ? joint + more.size + 2 : start;
    memset(left, ' ', (size_t)(end + 1 - left));
    return 0;
}

static int finish_request(struct faden__http_head *head)
{
    head->complete = true;
    if (!head->has_host && !head->is_http_1_0)
        return 400;
    if (head->has_codings && (!head->chunked || head->has_length || head->is_http_1_0))
        return 400;
    return head->other_codings ? 501 : 0;
}

/* Chunks override a length, but a server that sends both is not to be trusted with another request
 * (section 6.3). */
static int finish_response(struct faden__http_head *head)
{
    head->complete = true;
    if (!head->has_codings)
        return 0;
    head->asks_close |= head->has_length;
    head->has_length = false;
    head->length = 0;
    return head->chunked && !head->other_codings && !head->is_http_1_0 ? 0 : -FADEN_EHTTP_FRAMING;
}

static int parse_line_of_request(struct faden__http_head *head, char *start, char *end)
{
    if (head->target == 0) /* old clients send an empty line after a body */
        return end == start ? 0 : parse_request_line(head, start, end);
    return end == start ? finish_request(head) : parse_request_field(head, start, end);
}

static int parse_line_of_response(struct faden__http_head *head, char *start, char *end)
{
    if (head->status == 0)
        return parse_status_line(head, start, end);
    if (faden__http_is(*start, FADEN__HTTP_BLANK))
        return unfold(head, start, end);
    return end == start ? finish_response(head) : parse_response_field(head, start, end);
}

/* Parse the line whose LF was just taken. */
static int parse_line(struct faden__http_head *head)
{
    char *start = head->text + head->line;
    char *end = head->text + head->size - 1;
    head->line = head->size;
    if (end > start && end[-1] == '\r')
        end--;
    else if (!head->is_response)
        return 400;
    *end = '\0';
    return head->is_response ? parse_line_of_response(head, start, end)
                             : parse_line_of_request(head, start, end);
}

static void refuse(struct faden__http_head *head, int status)
{
    head->refusal = status;
    head->complete = true;
}

/* Another protocol, such as TLS, may never send a line break to be refused at. */
static void check_first_byte(struct faden__http_head *head, char byte)
{
    if (head->is_response && byte != 'H')
        refuse(head, -FADEN_EHTTP_STATUS_LINE);
    else if (byte != '\r' && !faden__http_is(byte, FADEN__HTTP_TOKEN))
        refuse(head, 400);
}

/* Copy up to and including the first LF, or else all. Returns how much that was. */
static size_t copy_line(char *out, const char *input, size_t size)
{
    if (size >= 2 && memcmp(input, "\r\n", 2) == 0) { /* every head has this one */
        memcpy(out, input, 2);
        return 2;
    }
    const char *line_feed = memchr(input, '\n', size);
    size = line_feed ? (size_t)(line_feed - input) + 1 : size;
    memcpy(out, input, size);
    return size;
}

size_t faden__http_parse(struct faden__http_head *head, const char *input, size_t size)
{
    if (size > head->capacity - head->size)
        size = head->capacity - head->size;
    if (head->size == 0 && size > 0)
        check_first_byte(head, *input);

    size_t taken = 0;
    while (taken < size && !head->complete) {
        const char *next = input + taken;
        size_t piece = copy_line(head->text + head->size, next, size - taken);
        head->size += piece;
        taken += piece;

        int status = next[piece - 1] == '\n' ? parse_line(head) : 0;
        if (status != 0)
            refuse(head, status);
    }
    return taken;
}

void faden__http_refuse_oversize(struct faden__http_head *head)
{
    if (head->is_response)
        refuse(head, -FADEN_EHTTP_HEAD_SIZE);
    else
        refuse(head, head->target == 0 ? 414 : 431);
}

bool faden__http_next_field(const struct faden__http_head *head, size_t *cursor, const char **name,
                            const char **value)
{
    const char *fields = head->text + head->fields;
    const char *end = head->text + head->size;
    const char *line = fields + *cursor;
    while (line < end && !faden__http_is(*line, FADEN__HTTP_TOKEN)) /* blanks and line breaks */
        line++;
    if (line == end)
        return false;
    const char *after_name = line + strlen(line) + 1;
    *name = line;
    *value = after_name + faden__http_span(after_name, FADEN__HTTP_BLANK);
    *cursor = (size_t)(*value - fields) + strlen(*value);
    return true;
}
