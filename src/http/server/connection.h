/* A connection and the exchange in progress on it: what the server's files share. */
#ifndef FADEN_HTTP_SERVER_CONNECTION_H
#define FADEN_HTTP_SERVER_CONNECTION_H

#include "http/bytes.h"
#include "http/date.h"
#include "http/http1/chunked.h"
#include "http/http1/parser.h"
#include "http/target.h"

#include <faden/fiber.h>
#include <faden/http.h>
#include <faden/net.h>

#include <stdatomic.h>

/* How long a last word may take, even once the grace is over. */
#define FADEN__HTTP_LAST_WORD (100 * FADEN_MS)

/* Shared by connections on all workers. Only stopping changes. */
struct faden__http_server {
    faden_http_options options; /* with the defaults filled in */
    const faden_http_route *routes;
    int listener;
    atomic_bool stopping;
};

struct faden__http_request {
    struct faden__http_head head;
    struct faden__http_target target;
    const char *pattern; /* of the route that matched */

    struct faden__chunked chunked;
    int64_t unread;    /* of the body, or of its current chunk */
    int64_t allowance; /* how much more the chunks may add up to */
    int body_error;    /* why no more of the body can be read */
    bool owes_continue;

    int file_error; /* why the last file that was asked for could not be opened */
};

/* How the client learns where the body ends. It is settled when the head is sent. */
enum faden__framing {
    FADEN__FRAMING_UNSETTLED,
    FADEN__FRAMING_NO_BODY,
    FADEN__FRAMING_LENGTH,
    FADEN__FRAMING_CHUNKS,
    FADEN__FRAMING_CLOSE,
    FADEN__FRAMING_TAKEN_OVER
};

struct faden__http_reply {
    int status;
    enum faden__framing framing;
    int64_t length;  /* that was promised, or -1 */
    int64_t written; /* by the handler, whether held or sent */
    bool has_type;
    bool has_date;
    bool closes;     /* the connection ends after this reply */
    bool is_endless; /* an event stream, which has given up the shield's grace */
};

struct faden_http {
    const struct faden__http_server *server;
    faden_stream *stream;
    int fd;           /* or -1 */
    int output_error; /* why nothing more can be sent */
    bool must_break;  /* see faden__http_converse */

    struct faden__http_request request;
    struct faden__http_reply reply;

    struct faden__bytes head_text;
    struct faden__bytes decoded; /* see request.c */
    struct faden__bytes fields;  /* the reply's, as lines */
    struct faden__bytes held;    /* the part of the reply's body that the stream has not got */

    faden_scope shield;  /* against a shutdown, around a batch of requests */
    faden_group courier; /* see connection.c */
    bool has_courier;
    bool in_handler;

    int64_t date_time; /* the second that date shows */
    char date[FADEN__HTTP_DATE_SIZE + 1];
    char peer[FADEN_ADDRESS_SIZE]; /* empty until asked for */
};

static inline bool faden__http_is_stopping(const faden_http *http)
{
    return atomic_load_explicit(&http->server->stopping, memory_order_relaxed);
}

/* Whether a call under the scope progress failed by the handler's own deadline or cancellation,
 * and so says nothing of the client. */
static inline bool faden__http_is_callers_own(int error, const faden_scope *progress)
{
    return error == -ECANCELED || (error == -ETIMEDOUT && !faden_scope_expired(progress));
}

/* connection.c */

/* When a head that starts now is due. */
faden_time faden__http_head_deadline(const struct faden__http_server *server);

/* Serve requests until the connection is over. The first head is due by first_deadline.
 * Returns false if an orderly end would pass for the end of an unfinished reply. */
bool faden__http_converse(const struct faden__http_server *server, faden_stream *stream, int fd,
                          faden_time first_deadline);

/* request.c */

/* Make sense of a head that the parser accepted. Returns the status of a refusal, or 0. */
int faden__http_admit(faden_http *http);

/* Whether a request that was admitted is a CONNECT: no other has an empty path. */
static inline bool faden__http_asks_for_tunnel(const faden_http *http)
{
    return http->request.target.path.size == 0;
}

/* body.c */

bool faden__http_body_has_ended(const faden_http *http);

/* The status that answers a request whose body could not be read. */
int faden__http_body_status(int error);

/* Whether the rest of the body may be short enough to skip, and is sure to come. */
bool faden__http_can_skip_body(const faden_http *http);

/* Read and drop the rest of the body, within bounds. True if the next request follows. */
bool faden__http_skip_body(faden_http *http);

/* route.c */

/* Run the request's handler, or answer that it has none. Returns the handler's result. */
int faden__http_route(faden_http *http);

/* reply.c */

/* Forget the reply so far. */
void faden__http_reset_reply(faden_http *http);

/* Add a field that is known to be sound. Returns 0 or -ENOMEM. */
int faden__http_add_field(faden_http *http, struct faden__text name, struct faden__text value);

static inline bool faden__http_head_is_sent(const faden_http *http)
{
    return http->reply.framing != FADEN__FRAMING_UNSETTLED;
}

/* Whether the head that was sent is all of the reply. */
static inline bool faden__http_body_is_shut(const faden_http *http)
{
    return http->reply.framing == FADEN__FRAMING_NO_BODY ||
           http->reply.framing == FADEN__FRAMING_TAKEN_OVER;
}

/* output.c. Each call parks only under the progress timeout, and returns 0 or an error. */

/* The present, as a date. */
const char *faden__http_date(faden_http *http);

bool faden__http_reply_has_body(const faden_http *http);

/* Tell the client to go on with the body, if it waits for that and the head has not gone. */
int faden__http_send_continue(faden_http *http);

/* Pass to the stream the head if it has not gone, what is held, and then more of the body. */
int faden__http_send(faden_http *http, struct faden__text more);

/* Pass to the stream the head, and the promised length of a file from offset on. */
int faden__http_send_range(faden_http *http, int file, int64_t offset);

/* Pass to the stream all that is left of the reply. */
int faden__http_send_rest(faden_http *http);

/* Flush the stream. */
int faden__http_drain(faden_http *http);

/* log.c */

void faden__http_log(faden_http *http);

#endif
