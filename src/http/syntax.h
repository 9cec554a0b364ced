/* The small pieces of HTTP's grammar (RFC 9110, section 5), independent of the locale. */
#ifndef FADEN_HTTP_SYNTAX_H
#define FADEN_HTTP_SYNTAX_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Bytes that belong to someone else, and need not end in a NUL. */
struct faden__text {
    const char *data;
    size_t size;
};

#define FADEN__LITERAL(string) ((struct faden__text){"" string, sizeof(string) - 1})

static inline struct faden__text faden__text_of(const char *string)
{
    return (struct faden__text){string, strlen(string)};
}

static inline struct faden__text faden__text_between(const char *start, const char *end)
{
    return (struct faden__text){start, (size_t)(end - start)};
}

/* Where a byte may appear. NUL, CR and LF are in no class, so each ends any scan. */
enum faden__http_class {
    FADEN__HTTP_TOKEN = 1,  /* in a method or a field's name */
    FADEN__HTTP_VALUE = 2,  /* in a field's value */
    FADEN__HTTP_TARGET = 4, /* in a request's target */
    FADEN__HTTP_HOST = 8,   /* in a host and port */
    FADEN__HTTP_BLANK = 16,
    FADEN__HTTP_DIGIT = 32,
    FADEN__HTTP_NAME = 64,  /* stands for itself in the name of a host */
    FADEN__HTTP_PLAIN = 128 /* is common in a path, and needs no care there */
};

extern const unsigned char faden__http_classes[256];

static inline bool faden__http_is(char byte, enum faden__http_class class)
{
    return faden__http_classes[(unsigned char)byte] & class;
}

/* How many bytes at the start of text are in class. One that is not must follow. */
static inline size_t faden__http_span(const char *text, enum faden__http_class class)
{
    size_t size = 0;
    while (faden__http_is(text[size], class))
        size++;
    return size;
}

/* Whether all up to end may be in a field's value. A byte that may not must lie at end. Values are
 * most of a head, so it passes eight bytes at a time while none is a control character. */
static inline bool faden__http_is_value(const char *start, const char *end)
{
    const uint64_t ones = UINT64_C(0x0101010101010101);
    for (uint64_t bytes; end - start >= 8; start += 8) {
        memcpy(&bytes, start, sizeof bytes);
        if (((bytes - ones * ' ') | ((bytes & ones * 0x7f) + ones)) & ~bytes & ones * 0x80)
            break;
    }
    return start + faden__http_span(start, FADEN__HTTP_VALUE) == end;
}

static inline int faden__http_lower(char byte)
{
    return byte >= 'A' && byte <= 'Z' ? byte + ('a' - 'A') : byte;
}

/* Whether two texts differ in nothing but letter case. */
static inline bool faden__http_same(struct faden__text a, struct faden__text b)
{
    if (a.size != b.size)
        return false;
    for (size_t i = 0; i < a.size; i++)
        if (a.data[i] != b.data[i] && faden__http_lower(a.data[i]) != faden__http_lower(b.data[i]))
            return false;
    return true;
}

/* A value without the blanks at its ends. */
struct faden__text faden__http_without_blanks(struct faden__text value);

/* The value of a hexadecimal digit, or -1. */
int faden__http_hex(char byte);

/* The value of a run of decimal digits, or -1 if text is anything else or exceeds INT64_MAX. */
int64_t faden__http_number(struct faden__text text);

/* Take the next item from a comma-separated list, without its blanks. False at the end. */
bool faden__http_next_item(const char **list, struct faden__text *item);

/* Whether a comma-separated list has an item, in any letter case. */
bool faden__http_lists(const char *list, struct faden__text wanted);

#endif
