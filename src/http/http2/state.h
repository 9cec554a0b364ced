/* An HTTP/2 connection and its streams: what the files of this folder share.
 *
 * libnghttp2 does the framing, and only ever sees memory. The connection's fiber reads and feeds it
 * (conversation.c), a second fiber writes what it produces (output.c), and each request has a fiber
 * for its handler (stream.c). They share one worker and no callback parks, so no lock is needed. */
#ifndef FADEN_HTTP_HTTP2_STATE_H
#define FADEN_HTTP_HTTP2_STATE_H

#include "base/list.h"
#include "http/exchange.h"
#include "http/http1/parser.h"
#include "http/http2/allowance.h"
#include "http/http2/memory.h"

#include <faden/fiber.h>
#include <faden/sync.h>

#include <nghttp2/nghttp2.h>

/* Wakes the one fiber that may be waiting for a change. */
struct faden__bell {
    bool is_awaited;
    faden_sem rung;
};

/* Bytes that are added at the end and taken from the start. */
struct faden__backlog {
    struct faden__bytes bytes;
    size_t start;
};

enum faden__http2_phase {
    FADEN__STREAM_IN_HEAD,
    FADEN__STREAM_QUEUED, /* for a handler */
    FADEN__STREAM_HANDLED
};

struct faden__http2_stream {
    faden_http http;
    struct faden__http2 *connection;
    struct faden__link link; /* in the list for its phase, or among the spares */
    struct faden__http_head head;
    struct faden__bytes head_text;
    struct faden__backlog input;  /* of the request's body; the stream's window bounds it */
    struct faden__backlog output; /* of the reply's body */
    struct faden__bell readable, writable;

    /* Zeroed for each request. */
    struct faden__http2_progress {
        int32_t id;
        enum faden__http2_phase phase;
        int refusal;
        int64_t received;     /* bytes of the body */
        int64_t unwritten;    /* of a reply whose length was announced, else -1 */
        int input_error;      /* to report after the input that is buffered */
        bool request_is_over; /* the client has sent all of it */
        bool reply_is_whole;  /* nothing will be added to output */
        bool reply_is_over;   /* all of it has been framed */
        bool is_deferred;     /* libnghttp2 must be told when there is output */
        bool takes_turns;     /* with the other streams that have much to send */
        bool is_closed;       /* by libnghttp2, or with the connection */
    } now;
};

enum faden__http2_pseudo_field {
    FADEN__PSEUDO_METHOD,
    FADEN__PSEUDO_PATH,
    FADEN__PSEUDO_AUTHORITY,
    FADEN__PSEUDO_COUNT
};

/* The block of header fields that is arriving. No other frame may come until it has ended. */
struct faden__http2_block {
    int32_t stream_id;   /* 0 if no block is arriving */
    faden_time deadline; /* 0 until the connection has to wait for more of it */
    size_t continuations;
    size_t size; /* of its names and values, unpacked */
    size_t field_count;
    nghttp2_rcbuf *pseudo[FADEN__PSEUDO_COUNT];
    struct faden__bytes lines, cookies; /* as in HTTP/1.1 */
    struct faden__bytes head;           /* all of it, in that form */
};

enum faden__http2_course {
    FADEN__HTTP2_SERVING,
    FADEN__HTTP2_WARNED,   /* the client has been told to start no more requests */
    FADEN__HTTP2_DRAINING, /* it has been told which request is the last */
    FADEN__HTTP2_ENDED     /* no more frames will be read or produced */
};

struct faden__http2 {
    struct faden__http_connection *shared;
    const faden_http_options *options;
    const faden_http2_limits *limits;
    nghttp2_session *session;
    struct faden__http2_memory memory;
    enum faden__http2_course course;

    faden_scope *reading;  /* around the wait for input; NULL outside it */
    faden_time idle_since; /* when the last stream ended */
    faden_time trim_time;  /* when to free the spares, if nothing happens until then */
    bool was_active;       /* since that was set */
    bool has_served;
    bool has_looked;      /* for input, after a deadline had passed */
    faden_time last_call; /* when a warned client must have had its say */
    bool input_is_over;
    struct faden__http2_block block;
    struct faden__allowance resets, control_frames;
    bool is_flooded;
    bool lacks_memory;  /* libnghttp2 could not queue a frame, so the connection must end */
    bool is_broken_off; /* the server has given up on the client */

    struct faden__list streams; /* but for those that are queued */
    struct faden__list queue;
    struct faden__list spares;
    size_t handler_count;
    faden_group handlers;

    struct faden__bytes fields;  /* room for those of one reply, as libnghttp2 takes them */
    struct faden__bytes frames;  /* that the writer has yet to take */
    struct faden__bytes sending; /* that it has taken */
    size_t body_bytes;           /* framed so far, of all replies; it may wrap */
    struct faden__bell has_frames;
};

static inline struct faden__http2_stream *faden__http2_stream_of(faden_http *http)
{
    return FADEN__CONTAINER(http, struct faden__http2_stream, http);
}

/* NULL if the stream was refused, or its handler is done. */
static inline struct faden__http2_stream *faden__http2_find(struct faden__http2 *self, int32_t id)
{
    return nghttp2_session_get_stream_user_data(self->session, id);
}

static inline bool faden__http2_is_idle(const struct faden__http2 *self)
{
    return !self->streams.first && !self->queue.first;
}

/* Have the connection's fiber stop waiting for input, and look at what there is to do. */
static inline void faden__http2_rouse(struct faden__http2 *self)
{
    if (self->reading)
        faden_scope_reset(self->reading, 0);
}

/* Returns 0, perhaps without a change, or -ECANCELED or -ETIMEDOUT. */
static inline int faden__bell_await(struct faden__bell *bell)
{
    bell->is_awaited = true;
    int error = faden_sem_wait(&bell->rung);
    bell->is_awaited = false;
    return error;
}

static inline void faden__bell_ring(struct faden__bell *bell)
{
    if (bell->is_awaited)
        faden_sem_post(&bell->rung, 1);
    bell->is_awaited = false;
}

static inline size_t faden__backlog_size(const struct faden__backlog *backlog)
{
    return backlog->bytes.size - backlog->start;
}

/* The bytes last until more are added. */
static inline struct faden__text faden__backlog_take(struct faden__backlog *backlog, size_t size)
{
    struct faden__text taken = {faden__bytes_text(&backlog->bytes).data + backlog->start, size};
    backlog->start += size;
    if (backlog->start == backlog->bytes.size)
        backlog->start = backlog->bytes.size = 0;
    return taken;
}

#endif
