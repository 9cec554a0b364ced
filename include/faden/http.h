/* An HTTP/1.1 server. Link with the flags of the pkg-config package faden-http.
 *
 * A handler is blocking code that reads a request and writes a reply, in its connection's fiber.
 * The calls that take a faden_http are for that handler, or for one fiber at a time on its worker.
 * The strings that they return last until the handler returns. */
#ifndef FADEN_HTTP_H
#define FADEN_HTTP_H

#include <faden/stream.h>

#ifdef __cplusplus
extern "C" {
#endif

/* One request and its reply. */
typedef struct faden_http faden_http;

/* Answers a request. It must return, and not call faden_exit; the reply is then completed and sent.
 *
 * A negative result replaces the reply with an error: 504 for -ETIMEDOUT, 503 for -ECANCELED, 404
 * and 403 for the -ENOENT and -EACCES of faden_http_send_file, and else 500. If reading the body
 * failed, that status goes first. If the head has been sent, the connection is closed with the
 * reply unfinished. */
typedef int faden_http_handler(faden_http *http, void *arg);

/* One entry in a table of routes, which ends with a zeroed one. The first that matches is used.
 *
 * In a path, {name} matches one segment that is not empty, and a final {name...} matches all the
 * rest. A request whose path matches no route gets 404, and one whose method does not gets 405. */
typedef struct faden_http_route {
    const char *method; /* "GET" takes HEAD too; NULL takes any */
    const char *path;   /* such as "/users/{id}/files/{file...}"; NULL takes any */
    faden_http_handler *handler;
    void *arg;
    faden__word faden__reserved[4];
} faden_http_route;

/* How to serve HTTP. Zero means the default, in every field; FADEN_FOREVER turns a timeout off. */
typedef struct faden_http_options {
    size_t max_head;             /* bytes of request line and fields, else 414 or 431; 64 KiB */
    size_t max_fields;           /* in a request, else 431; 200 */
    int64_t max_body;            /* bytes, else 413; 64 MiB */
    faden_time head_timeout;     /* for all of a head, else 408; 10 seconds */
    faden_time progress_timeout; /* for more of a body, or up to 128 KiB of a reply; 60 seconds */
    faden_time idle_timeout;     /* between requests; 75 seconds */
    faden_time grace;            /* for requests in progress at shutdown; 10 seconds */
    size_t max_connections;      /* as in faden_serve_options; no limit */
    size_t stack_size;           /* of each connection's fiber; the config's */
    /* Turns an accepted descriptor into a stream, in the connection's fiber and within the first
     * head_timeout. For HTTPS it is faden_tls_accept, and open_arg is the faden_tls. */
    int (*open_stream)(faden_stream **out, int fd, void *open_arg);
    void *open_arg;
    /* Gets one line in the combined log format, without a line break, after each reply. All that
     * the client sent is escaped. It runs in the connection's fiber. */
    void (*log)(const char *line, void *log_arg);
    /* Told of a handler's failure that is not the client's doing, in the connection's fiber. With
     * http NULL it is told why accepting has paused, or why a line could not be logged. */
    void (*log_error)(faden_http *http, int error, void *log_arg);
    void *log_arg;
    faden__word faden__reserved[16];
} faden_http_options;

/* Serve HTTP on each connection to listener.
 *
 * Parks until the caller is cancelled or out of time, or the listener fails. Then it closes the
 * listener and the idle connections at once, and cancels the handlers that have not finished within
 * the grace period. Handlers run on every worker. options may be NULL.
 *
 * Returns what faden_serve does, -ENOMEM, or -EINVAL for a bad option or a malformed route.
 * The listener is closed in every case. */
int faden_http_serve(int listener, const faden_http_options *options,
                     const faden_http_route *routes);

/* Serve HTTP on one stream, in the calling fiber.
 *
 * With faden_stream_pair this tests handlers without a network. Parks until the connection is over.
 * options may be NULL.
 *
 * Returns 0 whatever the client did, or -ECANCELED, -ETIMEDOUT, -EPERM outside a fiber, or -EINVAL
 * as faden_http_serve does. The stream is closed in every case. */
int faden_http_serve_stream(faden_stream *stream, const faden_http_options *options,
                            const faden_http_route *routes);

/* Get the request's method, such as "GET". */
const char *faden_http_method(faden_http *http);

/* Get the request's target as it was sent, such as "/a%20b?c=d". */
const char *faden_http_target(faden_http *http);

/* Get the request's path, decoded.
 *
 * It has no segment "." or "..": a request with one is refused with 400, as is one that codes a NUL
 * in its path or query. */
const char *faden_http_path(faden_http *http);

/* Get what a parameter in the route's path matched, decoded.
 *
 * It can hold a slash, if the client coded one.
 *
 * Returns NULL if the route has no such parameter. */
const char *faden_http_param(faden_http *http, const char *name);

/* Get the first value that the query gives to name, decoded.
 *
 * Returns "" for a name without a value, and NULL if the name is absent. */
const char *faden_http_query(faden_http *http, const char *name);

/* Step through the names and values of the query, decoded.
 *
 * Set *cursor to 0 before the first call.
 *
 * Returns false when there are no more. */
bool faden_http_next_query(faden_http *http, size_t *cursor, const char **name, const char **value);

/* Get the value of the request's first header field with this name, in any letter case.
 *
 * If the target names a host, that is the value of "Host".
 *
 * Returns NULL if there is none. */
const char *faden_http_header(faden_http *http, const char *name);

/* Step through the request's header fields, in the order in which they were sent.
 *
 * In all else it is like faden_http_next_query. */
bool faden_http_next_header(faden_http *http, size_t *cursor, const char **name,
                            const char **value);

/* Get the client's address, as faden_peer_address writes it.
 *
 * Returns "" if it is not known, as with faden_http_serve_stream. */
const char *faden_http_peer(faden_http *http);

/* Get the length of the request's body.
 *
 * Returns 0 if there is none, and -1 if it comes in chunks. */
int64_t faden_http_length(faden_http *http);

/* Read up to size bytes of the request's body.
 *
 * Parks until there are some. The first read sends 100 Continue to a client that waits for it. What
 * the handler leaves unread is skipped, or the connection is closed.
 *
 * Returns how many were read, 0 at the end, or the caller's own -ECANCELED or -ETIMEDOUT with none
 * consumed. Other errors are final, and replace a reply whose status is below 400:
 *   -EMSGSIZE          the body exceeds max_body (413)
 *   -ETIMEDOUT         the client stalled for progress_timeout (408)
 *   -EBADMSG           the chunks are malformed (400)
 *   -FADEN_ETRUNCATED  the client left early (400), as with any error of the stream */
ssize_t faden_http_read(faden_http *http, void *buf, size_t size);

/* Read all the rest of the request's body, which must fit in size bytes.
 *
 * Parks until it has ended. A longer body counts as one that exceeds max_body.
 *
 * Returns its length, or an error of faden_http_read, after which a part may have been consumed. */
ssize_t faden_http_read_all(faden_http *http, void *buf, size_t size);

/* Set the reply's status, which is 200 unless set.
 *
 * Does not park.
 *
 * Returns 0, -EALREADY once the head has been sent, or -EINVAL unless it is 101 or 200 to 599. */
int faden_http_set_status(faden_http *http, int status);

/* Add a header field to the reply.
 *
 * Both strings are copied. Unless they are added here, Date is the present and Content-Type is
 * UTF-8 plain text. "Connection: close" ends the connection after the reply. Does not park.
 *
 * Returns 0, or one of these with nothing added:
 *   -EINVAL    name is no token, or is Content-Length or Transfer-Encoding, which are the server's;
 *              or value has a line break or another control character than a tab
 *   -EALREADY  the head has been sent
 *   -ENOMEM    there is no room for it */
int faden_http_add_header(faden_http *http, const char *name, const char *value);

/* Promise the length of the reply's body, so that a long one need not go in chunks.
 *
 * A handler that then writes less has failed. Does not park.
 *
 * Returns 0, -EALREADY once the head has been sent, or -EINVAL if more is already written. */
int faden_http_set_length(faden_http *http, int64_t length);

/* Add size bytes to the reply's body.
 *
 * The first 16 KiB are held back, with the head. Until then the reply can still be changed, and the
 * call neither parks nor heeds a deadline. Later it parks while the client is not ready for more.
 * The body of a reply to HEAD, and of a 204 or 304, is dropped.
 *
 * Returns 0, so that a handler can return its result, or:
 *   -EMSGSIZE  it would exceed the promised length; nothing was added
 *   -EPIPE     the client has gone, or the reply has no body and its head has been sent
 *   another error of faden_stream_write; once the head has been sent, the reply is then lost */
int faden_http_write(faden_http *http, const void *buf, size_t size);

/* Add formatted text to the reply's body.
 *
 * In all else it is like faden_http_write. */
int faden_http_printf(faden_http *http, const char *format, ...)
    __attribute__((__format__(__printf__, 2, 3)));

/* Send the reply's head, and its body so far.
 *
 * Parks until the stream has taken them.
 *
 * Returns 0 or an error of faden_http_write. */
int faden_http_flush(faden_http *http);

/* Replace the reply with a line of text that names a status.
 *
 * Header fields stay, but for those that described the old body. Does not park, so it works after
 * the handler's deadline.
 *
 * Returns 0, -ENOMEM, or what faden_http_set_status does. */
int faden_http_error(faden_http *http, int status);

/* Send one server-sent event at once.
 *
 * The first call makes the reply an event stream. data may have several lines. type and id may be
 * NULL. If all three are, a comment is sent, which keeps the connection alive and finds out whether
 * the client still is. Parks as faden_http_flush does.
 *
 * An event stream gets grace only for an event that is on its way. Else a shutdown cancels its
 * handler at once, and a result of -ECANCELED then ends the reply in good order.
 *
 * Returns 0, -EINVAL if type or id has a line break, or an error of faden_http_write. A caller that
 * is already cancelled or out of time adds nothing, and does not lose the reply. */
int faden_http_send_event(faden_http *http, const char *type, const char *id, const char *data);

/* Make the whole reply from a file beneath the open directory root.
 *
 * path may come from the client: neither it nor a symbolic link can lead outside root. A directory
 * is answered by its index.html, after a redirect that adds a missing slash. Content-Type follows
 * the file's extension unless it has been added. If the method is GET or HEAD and the status is
 * 200, the request's conditions and range are honoured. Parks until the file is sent or buffered.
 *
 * Returns 0, an error of the file system or of faden_http_write, or with the reply untouched:
 *   -ENOENT    there is no such regular file beneath root
 *   -EACCES    it may not be read
 *   -EALREADY  the reply has a body already */
int faden_http_send_file(faden_http *http, int root, const char *path);

/* Send the reply's head, and hand the connection to the handler for another protocol.
 *
 * Set the status first, such as 101. The head gets no framing, and the stream starts just after the
 * request's head. Parks as faden_http_flush does. The server's timeouts no longer apply, but its
 * grace period does. The server closes the stream when the handler returns.
 *
 * Returns 0, -EALREADY if the reply has a body already, or an error of faden_http_write. */
int faden_http_take_over(faden_http *http, faden_stream **stream);

#ifdef __cplusplus
}
#endif

#endif
