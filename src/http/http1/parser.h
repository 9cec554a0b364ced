/* The parser of a request's head (RFC 9112).
 *
 * It knows nothing of I/O and allocates nothing. Input may be split anywhere, and each byte is
 * looked at a bounded number of times. Whatever two programs could frame differently is refused. */
#ifndef FADEN_HTTP_HTTP1_PARSER_H
#define FADEN_HTTP_HTTP1_PARSER_H

#include "http/syntax.h"

/* A head, as far as it has arrived. Set the first three members and zero the rest.
 *
 * The input is copied to text, where the method, the target and each name and value become strings.
 * Positions are offsets, so the caller may move text to a larger place between calls. */
struct faden__http_head {
    char *text;
    size_t capacity;
    size_t max_fields;

    size_t size;   /* of all that was taken */
    size_t line;   /* where the unfinished line starts */
    size_t method; /* where the method starts */
    size_t target; /* likewise; 0 until the request line is parsed */
    size_t target_size;
    size_t fields; /* where the first field starts */
    size_t field_count;
    int64_t length; /* of the body, if has_length */
    int refusal;    /* the status to refuse the request with, or 0 */
    bool complete;  /* the head has ended, or was refused */
    bool is_http_1_0;
    bool has_host;
    bool has_length;
    bool has_codings;   /* there is a Transfer-Encoding */
    bool other_codings; /* it names something besides chunked */
    bool chunked;
    bool asks_close;
    bool asks_keep_alive;
    bool expects_continue;
};

/* Take input until the head is complete or its text is full. Returns how much was taken. */
size_t faden__http_parse(struct faden__http_head *head, const char *input, size_t size);

/* Refuse a head whose text is full and may not grow. */
void faden__http_refuse_oversize(struct faden__http_head *head);

/* Step through the fields of a head that was accepted. Start with *cursor = 0. */
bool faden__http_next_field(const struct faden__http_head *head, size_t *cursor, const char **name,
                            const char **value);

#endif
