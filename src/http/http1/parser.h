/* The parser of the head of a request or of a response (RFC 9112).
 *
 * It knows nothing of I/O and allocates nothing. Input may be split anywhere, and each byte is
 * looked at a bounded number of times. Whatever two programs could frame differently is refused.
 * A response may have what old servers still send: lines that end in a bare LF, folded lines, and
 * blanks before a colon. */
#ifndef FADEN_HTTP_HTTP1_PARSER_H
#define FADEN_HTTP_HTTP1_PARSER_H

#include "http/syntax.h"

/* A head, as far as it has arrived. Set the first four members and zero the rest.
 *
 * The input is copied to text, where the method, the target and each name and value become strings.
 * Positions are offsets, so the caller may move text to a larger place between calls. */
struct faden__http_head {
    char *text;
    size_t capacity;
    size_t max_fields;
    bool is_response;

    size_t size;   /* of all that was taken */
    size_t line;   /* where the unfinished line starts */
    size_t method; /* where the method starts */
    size_t target; /* likewise; 0 until the request line is parsed */
    size_t target_size;
    size_t fields; /* where the first field starts */
    size_t field_count;
    size_t fold;    /* where a folded line would go on; 0 if none may follow */
    int64_t length; /* of the body, if has_length */
    int status;     /* of a response; 0 until its first line is parsed */
    int refusal;    /* 0, the status to refuse a request with, or a response's -FADEN_EHTTP code */
    bool complete;  /* the head has ended, or was refused */
    bool is_http_1_0;
    bool has_host;
    bool has_length;
    bool has_codings;   /* there is a Transfer-Encoding */
    bool other_codings; /* it names something besides chunked */
    bool chunked;
    bool asks_close;
    bool asks_keep_alive;
    bool has_other_options; /* Connection lists something besides those two */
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
