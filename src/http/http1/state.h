/* What the files of the HTTP/1 server know about one connection. */
#ifndef FADEN_HTTP_HTTP1_STATE_H
#define FADEN_HTTP_HTTP1_STATE_H

#include "base/list.h"
#include "http/exchange.h"
#include "http/http1/chunked.h"
#include "http/http1/parser.h"

#include <faden/fiber.h>

/* How the client learns where the reply's body ends. It is settled when the head is sent. */
enum faden__framing {
    FADEN__FRAMING_NONE,
    FADEN__FRAMING_LENGTH,
    FADEN__FRAMING_CHUNKS,
    FADEN__FRAMING_CLOSE
};

struct faden__http1 {
    faden_http http; /* serves for one request after another */
    faden_stream *stream;

    struct faden__http_head head;
    struct faden__bytes head_text;
    struct faden__chunked chunked;
    int64_t allowance; /* how much more the request's chunks may add up to */
    enum faden__framing framing;

    faden_group courier; /* see conversation.c */
    bool has_courier;
    bool must_break; /* see faden__http1_converse */
};

static inline struct faden__http1 *faden__http1_of(faden_http *http)
{
    return FADEN__CONTAINER(http, struct faden__http1, http);
}

#endif
