/* An HTTP server. Link with the flags of the pkg-config package faden-http.
 *
 * A handler is blocking code that reads a request and writes a reply, in a fiber. This header
 * starts a server and routes its requests. It includes faden/http-request.h, faden/http-reply.h and
 * faden/http-form.h, which have the calls that a handler needs. */
#ifndef FADEN_HTTP_H
#define FADEN_HTTP_H

#include <faden/http-form.h>
#include <faden/http-reply.h>
#include <faden/http-request.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Answers a request. It must return, and not call faden_exit. The server then finishes the reply.
 *
 * A negative result replaces the reply with an error. -ETIMEDOUT gives 504, and -ECANCELED gives
 * 503. From faden_http_send_file, -ENOENT gives 404 and -EACCES gives 403. If the upstream of
 * faden_http_forward failed, the status is 502. If reading the body failed, it is the one that
 * faden_http_read lists. Any other error gives 500.
 *
 * The error reply keeps the header fields, except Set-Cookie, Location and those that
 * faden_http_reset drops.
 *
 * If the head has been sent already, the reply is broken off, so that the client sees a failure. */
typedef int faden_http_handler(faden_http *http, void *arg);

/* One entry in a table of routes, which ends with a zeroed one. The first that matches is used.
 *
 * In a path, {name} matches one segment that is not empty, and a final {name...} matches all the
 * rest. A request gets 404 if no route has its path, and 405 if none of those has its method. */
typedef struct faden_http_route {
    const char *method; /* "GET" matches HEAD too. NULL matches any method. */
    const char *path;   /* Such as "/users/{id}/files/{file...}". NULL matches any path. */
    faden_http_handler *handler;
    void *arg;
    faden__word faden__reserved[4];
} faden_http_route;

/* What on_finish is told about a request and its reply. Later releases may add fields at the
 * end. */
typedef struct faden_http_outcome {
    const char *peer;    /* The client's address, as faden_http_peer gives it. */
    int64_t received;    /* Bytes of the request's body that were read. */
    int64_t sent;        /* Bytes of the reply's body that were written. */
    faden_time duration; /* From the end of the request's head, or the start of the handshake. */
    int status;          /* The reply's status, or 0 if the handshake failed. */
    /* 0, or what went wrong: the handler's negative result, or an error in the handshake, in
     * reading the body or in sending. It is -ECONNRESET if a hang-up cancelled the handler. */
    int error;
    bool is_whole; /* The connection took all of the reply. False if it was broken off. */
} faden_http_outcome;

/* What one HTTP/2 connection may use. A zero field means the default. */
typedef struct faden_http2_limits {
    /* The most requests at once. A request that the client has reset still counts until its handler
     * returns. Default: 100. */
    size_t max_streams;
    /* How many bytes of a request's body a client may send ahead of what the handler has read.
     * Default: 128 KiB. */
    size_t stream_window;
    /* Like stream_window, but for all requests together. With less than the default, a handler that
     * reads slowly can hold up others. Default: twice max_streams times stream_window. */
    size_t connection_window;
    /* The most streams that may be reset in 10 seconds, either by the client or because of its
     * mistakes. More end the connection. Default: 1000. */
    size_t max_resets;
    /* Like max_resets, but for frames that carry no request, such as PING and SETTINGS. Each frame
     * of a reply allows a few more, for the client's acknowledgements. Default: 1000. */
    size_t max_control_frames;
    faden__word faden__reserved[8];
} faden_http2_limits;

/* How to serve HTTP. A zero field means the default. FADEN_FOREVER turns a timeout off. */
typedef struct faden_http_options {
    /* The most bytes in a request's line and fields. More get 414 or 431. Default: 64 KiB. */
    size_t max_head;
    /* The most header fields in a request. More get 431. Default: 200. */
    size_t max_fields;
    /* The most bytes in a request's body. More get 413. Default: 64 MiB. */
    int64_t max_body;
    /* The time for a request's head to arrive. A late one gets 408. Default: 10 seconds. */
    faden_time head_timeout;
    /* The time for a client to send more of a body, or to take 128 KiB of a reply.
     * Default: 60 seconds. */
    faden_time progress_timeout;
    /* How long a connection stays open between requests. Default: 75 seconds. */
    faden_time idle_timeout;
    /* How long requests may go on at shutdown, before they are cancelled. Default: 10 seconds. */
    faden_time grace;
    /* With this many connections open, a new client waits. To make room, the server closes the
     * connection that has been idle longest, if that is half a second or more. Default: no
     * limit. */
    size_t max_connections;
    /* The stack size of the fibers that run handlers. Default: the config's stack_size. */
    size_t stack_size;

    /* Turns an accepted descriptor into a stream. It runs in the connection's fiber, and counts
     * towards the first head_timeout. For HTTPS, set it to faden_tls_accept and open_arg to the
     * faden_tls. Default: a plain stream. */
    int (*open_stream)(faden_stream **out, int fd, void *open_arg);
    void *open_arg; /* Passed to open_stream. Default: NULL. */

    /* Gets one line in the combined log format after each reply. The line has no line break, and
     * all that the client sent is escaped. It runs in the handler's fiber. Default: none. */
    void (*log)(const char *line, void *log_arg);
    /* Called in the handler's fiber when a handler fails, unless the client caused the failure. If
     * http is NULL, error says why accepting has paused, or why a line was not logged.
     * Default: none. */
    void (*log_error)(faden_http *http, int error, void *log_arg);
    /* Passed to log, log_error and on_finish. Default: NULL. */
    void *log_arg;
    /* Called after each reply, in the handler's fiber, and after each failure of open_stream, such
     * as a failed TLS handshake. Use http to ask about the request and its route. It is NULL if
     * there was no request, or a malformed one. Default: none. */
    void (*on_finish)(faden_http *http, const faden_http_outcome *outcome,
                      void *log_arg) FADEN__ADDED;

    /* A handler that runs for every request in place of routing. It calls faden_http_dispatch to
     * run the route's handler. Requests that the server refuses never reach it. Default: none. */
    faden_http_handler *middleware FADEN__ADDED;
    void *middleware_arg FADEN__ADDED; /* Passed to middleware. Default: NULL. */

    /* If set, faden_http_send_file finds no file or folder whose name starts with a dot, except the
     * folder .well-known. Default: they are served like any other. */
    bool hide_dot_files FADEN__ADDED;

    /* If set, an HTTP/1 connection may give up its fiber between requests. It does so when it has
     * gone quiet, or when its worker is overloaded and another is idle. Its next request then runs
     * in a new fiber, perhaps on another worker. So fiber keys do not carry over, and a stream from
     * open_stream must be able to change workers. Default: a connection keeps one fiber. */
    bool hand_back FADEN__ADDED;

    /* The most parts in a multipart form. More get 413. Default: 1,000. */
    size_t max_parts FADEN__ADDED;
    /* The most bytes in the head of one part, up to 64 KiB. More get 413. Default: 8 KiB. */
    size_t max_part_head FADEN__ADDED;
    /* If set, replies of 256 bytes or more are compressed for clients that accept gzip. That
     * applies to text, JSON, XML and the like, but not to a range, an event stream, or a reply with
     * a Content-Encoding or with "Cache-Control: no-transform". A compressed reply has no
     * Content-Length, and its ETag is made weak. If faden was built without zlib, serving fails
     * with -ENOTSUP. Default: nothing is compressed. */
    bool gzip FADEN__ADDED;

    /* If set, the server also speaks HTTP/2, in which each request has a fiber of its own. Without
     * TLS, a client must know beforehand that it does. For TLS, list "h2,http/1.1" as the protocols
     * of the faden_tls. Default: only HTTP/1, unless the TLS handshake has chosen "h2". */
    bool http2 FADEN__ADDED;
    /* The limits of each HTTP/2 connection, which are copied. Default: those listed in
     * faden_http2_limits. */
    const faden_http2_limits *http2_limits FADEN__ADDED;

    /* If set, faden_http_send_file keeps files of up to 16 KiB in memory for this long. Each worker
     * keeps up to 256. Until that time is up, clients may still get a file that was changed,
     * removed or made unreadable. Default: every request opens its file. */
    faden_time file_cache FADEN__ADDED;
    faden__word faden__reserved[5];
} faden_http_options;

/* Serve HTTP on each connection to listener.
 *
 * Handlers run on every worker. options may be NULL. routes may be NULL if there is a middleware.
 * The paths of the routes must not change while the server runs.
 *
 * Parks until the caller is cancelled or out of time, or the listener fails. Then it shuts down. It
 * closes the listener and the idle connections, and still answers the requests that have arrived.
 * A connection is not idle in its first second, nor for a quarter of a second after a reply.
 * Handlers that have not finished within the grace are cancelled and waited for.
 *
 * Returns what faden_serve does, -ENOMEM, -EINVAL for a bad option or a malformed route, or
 * -FADEN_ENO_HTTP2 if http2 is set and faden was built without it. The listener is closed in every
 * case. */
int faden_http_serve(int listener, const faden_http_options *options,
                     const faden_http_route *routes);

/* Serve HTTP on one stream, in the calling fiber.
 *
 * With faden_stream_pair this tests handlers without a network. Parks until the connection is over.
 * options and routes are as for faden_http_serve.
 *
 * Returns 0 whatever the client did, or -ECANCELED, -ETIMEDOUT, -EPERM outside a fiber, -ENOMEM, or
 * -EINVAL as faden_http_serve does. The stream is closed in every case. */
int faden_http_serve_stream(faden_stream *stream, const faden_http_options *options,
                            const faden_http_route *routes);

/* Run the handler of the route that matches the request, or answer 404 or 405.
 *
 * This is for a middleware, which should return the result unless it replaces the reply. It parks
 * if the handler does.
 *
 * If the handler fails, the reply loses Set-Cookie and Location. A middleware that replaces the
 * reply and returns 0 hides that failure from log_error, and from the error that on_finish gets.
 *
 * Returns the handler's result, or -EALREADY in a route's handler and once the middleware has
 * returned. */
int faden_http_dispatch(faden_http *http);

/* Get the status that the client will see.
 *
 * If faden_http_dispatch returned an error, this is the status for that error, such as 504 for
 * -ETIMEDOUT. Setting a status afterwards overrides it. Once the head has been sent, this is the
 * status in that head. */
int faden_http_status(faden_http *http);

/* Get the entry of the table of routes that the request was dispatched to.
 *
 * Returns NULL before faden_http_dispatch, and if no route matched. */
const faden_http_route *faden_http_matched(faden_http *http);

/* Have the handler cancelled if the client hangs up.
 *
 * Once the client has gone, each call in the handler's fiber that can park returns -ECANCELED. That
 * happens at once, with no grace, and for this request only. Shields work as after any cancel.
 *
 * The client has hung up when it resets the connection or ends its input. That is noticed even if
 * more of its requests are waiting to be read. So a client that shuts down only its sending side,
 * and waits for the reply, counts as gone. Over a transport that cannot report a hang-up, nothing
 * happens. Does not park.
 *
 * Returns 0, -ENOMEM, or -EALREADY after faden_http_take_over or once the handler has returned. */
int faden_http_cancel_on_hangup(faden_http *http);

/* Have the handler cancelled as soon as the server begins to shut down.
 *
 * This is for a handler that would never finish by itself, such as one that has taken over the
 * connection. The handler gets no grace, and learns of the shutdown when a call returns -ECANCELED.
 * It can then say goodbye inside a shield. Does not park. */
void faden_http_cancel_on_shutdown(faden_http *http);

#ifdef __cplusplus
}
#endif

#endif
