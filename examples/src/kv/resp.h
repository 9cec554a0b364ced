/* A parser for requests in the Redis protocol. It does no I/O, takes its input in pieces of any
 * size, and spends constant time on each byte.
 *
 * A request is an array of bulk strings, or an inline line of words, which may be quoted:
 *
 *     *2\r\n$3\r\nGET\r\n$5\r\nmy id\r\n         GET "my id"\r\n
 */
#ifndef EXAMPLES_RESP_H
#define EXAMPLES_RESP_H

#include <ctype.h>
#include <stdbool.h>
#include <stddef.h>

struct resp_word {
    const char *data;
    size_t size;
};

/* Compare in any letter case. name is in lower case. */
static inline bool word_is(struct resp_word word, const char *name)
{
    size_t i = 0;

    while (i < word.size && name[i] && tolower((unsigned char)word.data[i]) == name[i])
        i++;
    return i == word.size && !name[i];
}

struct resp_limits {
    size_t words; /* in one request */
    size_t bytes; /* in all its words */
    size_t line;  /* bytes in an inline request */
};

enum resp_state {
    RESP_START,
    RESP_LINE,
    RESP_COUNT,
    RESP_DOLLAR,
    RESP_LENGTH,
    RESP_BULK,
    RESP_BULK_END,
    RESP_COMPLETE, /* words holds a request, maybe an empty one, until the next call */
    RESP_FAILED    /* for good; error says why */
};

/* Set limits, and zero the rest. */
struct resp_parser {
    struct resp_limits limits;
    enum resp_state state;
    const char *error;
    struct resp_word *words;
    size_t count;

    size_t words_room, words_expected;
    char *text; /* the words, end to end */
    size_t text_size, text_room;
    size_t number; /* the count or length being read; then what is missing of the bulk string */
    bool seen_digit, seen_return;
};

/* Parse until data runs out or the state is RESP_COMPLETE or RESP_FAILED. Memory grows with the
 * bytes that arrive, never with a length that is only announced. Returns the bytes consumed. */
size_t resp_parse(struct resp_parser *parser, const char *data, size_t size);

/* Forget the request, and give back the memory of a large one. Calling it is optional. */
void resp_reset(struct resp_parser *parser);

void resp_free(struct resp_parser *parser);

#endif
