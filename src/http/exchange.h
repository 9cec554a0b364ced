/* An exchange: one request and its reply. It is where server/ and a wire format meet.
 *
 * The wire format embeds the struct, fills in the request, and calls its service's answer. The
 * calls that a handler makes then reach the connection through the wire format's table. */
#ifndef FADEN_HTTP_EXCHANGE_H
#define FADEN_HTTP_EXCHANGE_H

#include "http/bytes.h"
#include "http/service.h"
#include "http/target.h"

struct faden__http_request {
    /* The wire format sets these. The strings are NULL if the request was refused before them. */
    const char *method;
    struct faden__text coded_target; /* a NUL follows it */
    const char *version;             /* such as "HTTP/1.1" */
    size_t head_size;                /* at least that of those strings and all fields together */
    bool has_fields;                 /* they were accepted, so next_field may be called */
    int64_t length;                  /* of the body, or -1 if it was not announced */
    bool owes_continue;              /* the client waits for a 100 before it sends the body */

    /* It also keeps these up to date as the body is read. */
    bool body_has_ended;
    int64_t unread; /* how much more of the body is sure to come */

    struct faden__http_target target;
    const faden_http_route *route; /* that matched */
    int body_error;                /* why no more of the body can be read */
    int file_error;                /* why the last file that was asked for could not be opened */
    int upstream_error;            /* why the server that the request was forwarded to failed */
    int answered_error;            /* a result that means that the reply is a refusal already */
    int64_t received;              /* of the body */
    faden_time started;            /* only if on_finish is set */
    bool is_admitted;              /* its head is sound and decoded */
    bool is_in_route;
    bool has_wrong_type; /* for the form that the handler has asked for */

    /* Each is made when it is first asked for. */
    struct faden__pairs *cookies, *form;
    struct faden__multipart *parts;
};

enum faden__http_stage {
    FADEN__REPLY_UNSENT,
    FADEN__REPLY_IN_BODY,
    FADEN__REPLY_HEAD_ONLY, /* the head that was sent is all of it */
    FADEN__REPLY_TAKEN_OVER
};

struct faden__http_reply {
    int status;
    enum faden__http_stage stage;
    int64_t length;           /* that was promised, or -1 */
    int64_t written;          /* by the handler, whether held or sent */
    struct faden__gzip *gzip; /* while the body is being compressed */
    bool has_type;
    bool has_date;
    bool was_reset;      /* by faden_http_reset */
    bool closes;         /* the connection should end after this reply */
    bool takes_trailers; /* set by the wire, once it has sent the head */
    bool is_endless;     /* an event stream */
    bool waives_grace;
    bool cancels_on_hangup;
    bool was_hung_up; /* and the handler was cancelled for it */
    bool is_handled;  /* the handler has returned, or none will run */
    bool is_whole;    /* the wire has taken all of it */
    bool has_courier; /* the wire sends it unasked if the report parks */
    int result;       /* of the route or the middleware, until a status is set */
    int error;        /* why the handler's reply was replaced or broken off */

    /* If set, it is called with the handler's result as soon as the handler has returned. */
    void (*clean_up)(void *arg, int result);
    void *clean_up_arg;
};

/* What a wire format does for an exchange. The calls that send park only under the progress
 * timeout, and return 0 or an error. */
struct faden__http_wire {
    /* As faden_http_next_header. */
    bool (*next_field)(faden_http *http, size_t *cursor, const char **name, const char **value);
    /* As faden_http_read, for a size that is not 0 and a body that has not ended. The caller sets
     * the timeout and remembers errors. A body of unknown length is held to max_body here. */
    ssize_t (*read_body)(faden_http *http, void *buf, size_t size);
    int (*send_continue)(faden_http *http);
    /* Take all of the head or none of it. Unless describes_body is set, it gives no length and no
     * default type. A body follows only if faden__http_reply_has_body. With the head it may take
     * the held part of a body that has a length, and empty that buffer. */
    int (*send_head)(faden_http *http, bool describes_body);
    /* Take two pieces of the body, one of which may be empty. */
    int (*send_body)(faden_http *http, struct faden__text first, struct faden__text second);
    /* Take a piece of the body from a file. The caller sets the timeout, unless the reply has a
     * courier. */
    int (*send_file)(faden_http *http, int file, int64_t offset, int64_t size);
    /* How much room a connection that was full has when it wakes its writer, or 0 if unknown. A
     * piece of that size needs no more progress than a smaller one. May be NULL. */
    int64_t (*refill_size)(faden_http *http);
    /* Park until what was taken is on its way. */
    int (*flush)(faden_http *http);
    /* Mark the end of a reply whose head and body have been taken. */
    int (*finish)(faden_http *http);
    /* Send a head without framing, set the stage, and give up the connection's stream. */
    int (*take_over)(faden_http *http, faden_stream **stream);
    /* From now on, call faden__http_hang_up if the client goes or has gone. Does not park. */
    int (*watch_for_hangup)(faden_http *http);
};

struct faden_http {
    const struct faden__http_wire *wire;
    struct faden__http_connection *connection;
    const faden_http_options *options;

    /* Puts off a shutdown. The wire format begins it with faden_grace, and it is the innermost
     * scope during the calls of the service. */
    faden_scope grace;
    bool in_handler;  /* or in another callback of the program's */
    int output_error; /* why nothing more can be sent */

    struct faden__http_request request;
    struct faden__http_reply reply;

    struct faden__bytes decoded;      /* see server/request.c */
    struct faden__bytes body;         /* the request's, if it was read whole */
    struct faden__bytes fields;       /* the reply's, as lines of HTTP/1 */
    struct faden__bytes held;         /* the part of the reply's body that the wire has not got */
    struct faden__http_block *blocks; /* from faden__http_allocate */
    struct faden__bytes request_trailers; /* as in trailers.h, once the body has ended */
    struct faden__bytes reply_trailers;   /* as lines of HTTP/1 */
};

/* The type of a body that the handler has given none. */
#define FADEN__HTTP_DEFAULT_TYPE "text/plain; charset=utf-8"

void faden__http_exchange_init(faden_http *http, const struct faden__http_wire *wire,
                               struct faden__http_connection *connection);

/* Forget the last request and its reply, but keep their buffers. Each request starts with this. */
void faden__http_exchange_begin(faden_http *http);

/* Get memory that lasts until the exchange is trimmed or freed. NULL if there is none. */
void *faden__http_allocate(faden_http *http, size_t size);

/* After a reply, free what was allocated for it, and the buffers that have grown large. */
void faden__http_exchange_trim(faden_http *http);

void faden__http_exchange_free(faden_http *http);

/* The client has gone: cancel the handler, if it has asked for that. For any fiber of its worker.
 */
void faden__http_hang_up(faden_http *http);

/* Take the next name and value from *lines, which starts as all of a reply's fields. */
bool faden__http_next_line(struct faden__text *lines, struct faden__text *name,
                           struct faden__text *value);

/* Whether the request is a CONNECT. */
static inline bool faden__http_asks_for_tunnel(const faden_http *http)
{
    return http->request.target.path.size == 0 && http->request.target.host.size > 0;
}

static inline bool faden__http_head_is_sent(const faden_http *http)
{
    return http->reply.stage != FADEN__REPLY_UNSENT;
}

/* Whether the head has been sent, and no body may follow it. */
static inline bool faden__http_body_is_shut(const faden_http *http)
{
    return http->reply.stage >= FADEN__REPLY_HEAD_ONLY;
}

static inline bool faden__http_status_has_body(int status)
{
    return status >= 200 && status != 204 && status != 304;
}

static inline bool faden__http_reply_has_body(const faden_http *http)
{
    const char *method = http->request.method;
    bool asks_for_head = method && method[0] == 'H' && strcmp(method, "HEAD") == 0;
    return faden__http_status_has_body(http->reply.status) && !asks_for_head;
}

/* Whether a head that describes the body needs FADEN__HTTP_DEFAULT_TYPE. */
static inline bool faden__http_lacks_type(const faden_http *http)
{
    return !http->reply.has_type && http->reply.length != 0;
}

#endif
