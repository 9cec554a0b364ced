/* What the files of the HTTP/1 server know about one connection. */
#ifndef FADEN_HTTP_HTTP1_STATE_H
#define FADEN_HTTP_HTTP1_STATE_H

#include "base/list.h"
#include "http/exchange.h"
#include "http/http1/decoder.h"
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
    struct faden__decoder body;
    enum faden__framing framing;

    faden_time worked; /* since the fiber last yielded */

    faden_group helpers;
    bool has_courier;
    bool has_lookout;
};

static inline struct faden__http1 *faden__http1_of(faden_http *http)
{
    return FADEN__CONTAINER(http, struct faden__http1, http);
}

#endif
