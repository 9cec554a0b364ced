#include "resp.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* Room that a parser starts with, and keeps between requests. */
enum {
    FIRST_WORDS = 8,
    KEPT_WORDS = 256,
    FIRST_TEXT = 128,
    KEPT_TEXT = 16384
};

static void fail(struct resp_parser *parser, const char *why)
{
    parser->state = RESP_FAILED;
    parser->error = why;
}

static bool append_text(struct resp_parser *parser, const char *data, size_t size)
{
    const size_t needed = parser->text_size + size;

    if (!parser->text || needed > parser->text_room) {
        const size_t doubled = parser->text ? 2 * parser->text_room : FIRST_TEXT;
        const size_t room = needed > doubled ? needed : doubled;
        char *text = realloc(parser->text, room);

        if (!text) {
            fail(parser, "out of memory");
            return false;
        }
        parser->text = text;
        parser->text_room = room;
    }
    memcpy(parser->text + parser->text_size, data, size);
    parser->text_size = needed;
    return true;
}

/* A word gets its address only in complete(), since the text may move until then. */
static bool add_word(struct resp_parser *parser, size_t size)
{
    if (parser->count == parser->words_room) {
        const size_t room = parser->words_room ? 2 * parser->words_room : FIRST_WORDS;
        struct resp_word *words = realloc(parser->words, room * sizeof *words);

        if (!words) {
            fail(parser, "out of memory");
            return false;
        }
        parser->words = words;
        parser->words_room = room;
    }
    parser->words[parser->count++].size = size;
    return true;
}

static void complete(struct resp_parser *parser)
{
    const char *next = parser->text;

    for (size_t i = 0; i < parser->count; i++) {
        parser->words[i].data = next;
        next += parser->words[i].size;
    }
    parser->state = RESP_COMPLETE;
}

/* Inline requests. Unquoting only shortens a word, so the line is rewritten in place. */

struct line {
    const char *in, *end;
    char *out;
};

static int hex_value(char digit)
{
    return isdigit((unsigned char)digit) ? digit - '0' : tolower((unsigned char)digit) - 'a' + 10;
}

static char take_escape(struct line *line)
{
    static const char letters[] = "nrtba", meanings[] = "\n\r\t\b\a";
    const char letter = *line->in++;
    const char *digits = line->in;

    if (letter == 'x' && line->end - digits >= 2 && isxdigit((unsigned char)digits[0]) &&
        isxdigit((unsigned char)digits[1])) {
        line->in += 2;
        return (char)(16 * hex_value(digits[0]) + hex_value(digits[1]));
    }
    const char *known = memchr(letters, letter, sizeof letters - 1);
    return (char)(known ? meanings[known - letters] : letter);
}

static bool at_word_end(const struct line *line)
{
    return line->in == line->end || isspace((unsigned char)*line->in);
}

/* Returns false if a quote is left open, or closes before the end of the word. */
static bool take_word(struct line *line)
{
    char quote = 0;

    while (quote ? line->in < line->end : !at_word_end(line)) {
        const char byte = *line->in++;
        const bool escapes = byte == '\\' && line->in < line->end &&
                             (quote == '"' || (quote == '\'' && *line->in == '\''));

        if (escapes)
            *line->out++ = take_escape(line);
        else if (quote && byte == quote)
            return at_word_end(line);
        else if (!quote && (byte == '"' || byte == '\''))
            quote = byte;
        else
            *line->out++ = byte;
    }
    return !quote;
}

static void split_line(struct resp_parser *parser)
{
    struct line line = {parser->text, parser->text + parser->text_size, parser->text};

    while (line.in < line.end && parser->state != RESP_FAILED) {
        const char *word = line.out;

        if (at_word_end(&line))
            line.in++;
        else if (!take_word(&line))
            fail(parser, "unbalanced quotes in request");
        else if (parser->count == parser->limits.words)
            fail(parser, "too many words in request");
        else
            add_word(parser, (size_t)(line.out - word));
    }
    if (parser->state != RESP_FAILED)
        complete(parser);
}

static size_t read_line(struct resp_parser *parser, const char *data, size_t size)
{
    const char *newline = memchr(data, '\n', size);
    const size_t length = newline ? (size_t)(newline - data) : size;

    if (length > parser->limits.line - parser->text_size)
        fail(parser, "too big inline request");
    else if (append_text(parser, data, length) && newline)
        split_line(parser);
    return newline ? length + 1 : length;
}

/* Arrays of bulk strings. */

/* Returns true at the end of "\r\n". */
static bool read_line_end(struct resp_parser *parser, char byte, const char *complaint)
{
    if (byte != (parser->seen_return ? '\n' : '\r')) {
        fail(parser, complaint);
        return false;
    }
    parser->seen_return = !parser->seen_return;
    return byte == '\n';
}

/* Returns true at the end of the number's line. A leading zero is refused, so that no endless
 * run of digits stays under the limit. */
static bool read_number(struct resp_parser *parser, char byte, size_t limit, const char *too_big)
{
    const bool is_digit = byte >= '0' && byte <= '9' && !parser->seen_return;

    if (!is_digit && parser->seen_digit)
        return read_line_end(parser, byte, "invalid length");
    if (!is_digit || (parser->seen_digit && parser->number == 0)) {
        fail(parser, "invalid length");
        return false;
    }
    parser->seen_digit = true;
    if (__builtin_mul_overflow(parser->number, 10U, &parser->number) ||
        __builtin_add_overflow(parser->number, byte - '0', &parser->number) ||
        parser->number > limit)
        fail(parser, too_big);
    return false;
}

static void expect_number(struct resp_parser *parser, enum resp_state state)
{
    parser->state = state;
    parser->number = 0;
    parser->seen_digit = false;
}

static void expect_word(struct resp_parser *parser)
{
    if (parser->count == parser->words_expected)
        complete(parser);
    else
        parser->state = RESP_DOLLAR;
}

static size_t read_bulk(struct resp_parser *parser, const char *data, size_t size)
{
    const size_t taken = size < parser->number ? size : parser->number;

    parser->number -= taken;
    if (append_text(parser, data, taken) && parser->number == 0)
        parser->state = RESP_BULK_END;
    return taken;
}

/* Returns the bytes consumed, which are none only if the state has changed. */
static size_t step(struct resp_parser *parser, const char *data, size_t size)
{
    switch (parser->state) {
    case RESP_START:
        expect_number(parser, *data == '*' ? RESP_COUNT : RESP_LINE);
        return *data == '*';
    case RESP_LINE:
        return read_line(parser, data, size);
    case RESP_COUNT:
        if (read_number(parser, *data, parser->limits.words, "too many words in request")) {
            parser->words_expected = parser->number;
            expect_word(parser);
        }
        return 1;
    case RESP_DOLLAR:
        if (*data == '$')
            expect_number(parser, RESP_LENGTH);
        else
            fail(parser, "expected '$'");
        return 1;
    case RESP_LENGTH:
        if (read_number(parser, *data, parser->limits.bytes - parser->text_size,
                        "too big request") &&
            add_word(parser, parser->number))
            parser->state = RESP_BULK;
        return 1;
    case RESP_BULK:
        return read_bulk(parser, data, size);
    default:
        if (read_line_end(parser, *data, "bulk string longer than announced"))
            expect_word(parser);
        return 1;
    }
}

size_t resp_parse(struct resp_parser *parser, const char *data, size_t size)
{
    size_t used = 0;

    if (parser->state == RESP_COMPLETE)
        resp_reset(parser);
    while (used < size && parser->state != RESP_COMPLETE && parser->state != RESP_FAILED)
        used += step(parser, data + used, size - used);
    return used;
}

void resp_reset(struct resp_parser *parser)
{
    if (parser->words_room > KEPT_WORDS || parser->text_room > KEPT_TEXT)
        resp_free(parser);
    parser->state = RESP_START;
    parser->count = parser->text_size = 0;
}

void resp_free(struct resp_parser *parser)
{
    free(parser->words);
    free(parser->text);
    *parser = (struct resp_parser){.limits = parser->limits};
}
