/* What an HTTP handler can ask about its request. faden/http.h includes this header.
 *
 * The strings that these calls return belong to the server, and last until the reply is over. */
#ifndef FADEN_HTTP_REQUEST_H
#define FADEN_HTTP_REQUEST_H

#include <faden/stream.h>

#ifdef __cplusplus
extern "C" {
#endif

/* One request and its reply.
 *
 * The handler may pass it to other fibers of its worker. They must be done with it before the
 * handler returns. One fiber may read the body while another writes the reply, but two may not read
 * at once, nor write at once. */
typedef struct faden_http faden_http;

/* Get the request's method, such as "GET". */
const char *faden_http_method(faden_http *http);

/* Get the request's target as it was sent, such as "/a%20b?c=d". */
const char *faden_http_target(faden_http *http);

/* Get the request's version of HTTP, such as "HTTP/1.1" or "HTTP/2.0". */
const char *faden_http_version(faden_http *http);

/* Get the request's path, decoded.
 *
 * The path never has a segment "." or "..". The server refuses such a request with 400, and also
 * one that has %00 in its path or query. */
const char *faden_http_path(faden_http *http);

/* Get the text that a parameter in the route's path matched, decoded.
 *
 * The text can contain a slash, if the client sent it as %2F.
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
 * If the target is a full URL, the value of "Host" is that URL's host.
 *
 * Returns NULL if there is no such field. */
const char *faden_http_header(faden_http *http, const char *name);

/* Step through the request's header fields, in the order in which they were sent.
 *
 * Set *cursor to 0 before the first call. In HTTP/2 the names are in lower case, "host" comes
 * first, and all cookies are in one field at the end.
 *
 * Returns false when there are no more. */
bool faden_http_next_header(faden_http *http, size_t *cursor, const char **name,
                            const char **value);

/* Get the client's address, as faden_peer_address writes it.
 *
 * Returns "" if it is not known, as with faden_http_serve_stream. */
const char *faden_http_peer(faden_http *http);

/* Get the stream that the request came over, to ask about the connection.
 *
 * Pass it to calls such as faden_tls_server_name. To read or write it, use faden_http_take_over. */
const faden_stream *faden_http_stream(faden_http *http);

/* Get the length of the request's body.
 *
 * Returns 0 if there is no body, and -1 if the client has not said how long it is. */
int64_t faden_http_length(faden_http *http);

/* Read up to size bytes of the request's body.
 *
 * Parks until there are some. The first read sends 100 Continue to a client that waits for it. If
 * the handler leaves some of the body unread, the server skips it or closes the connection.
 *
 * Returns how many were read, or 0 at the end. If the caller is cancelled or out of time, it
 * returns -ECANCELED or -ETIMEDOUT and consumes nothing. Any other error is final: unless the
 * handler answers with a status of 400 or more, the client gets the status shown here.
 *   -EMSGSIZE          the body exceeds max_body (413)
 *   -ETIMEDOUT         the client sent nothing for progress_timeout (408)
 *   -EBADMSG           the chunks are malformed (400)
 *   -FADEN_ETRUNCATED  the client left early (400, as for any error of the stream) */
ssize_t faden_http_read(faden_http *http, void *buf, size_t size);

/* Read all the rest of the request's body into buf, which has room for size bytes.
 *
 * Parks until the body has ended. A longer body is treated like one that exceeds max_body.
 *
 * Returns its length, or an error of faden_http_read. After an error, some of the body may have
 * been consumed. */
ssize_t faden_http_read_all(faden_http *http, void *buf, size_t size);

/* Read all the rest of the request's body into memory that the server provides.
 *
 * Parks until the body has ended. The memory grows as the body arrives. A body of more than limit
 * bytes is treated like one that exceeds max_body. A zero byte follows the bytes at *body, and they
 * last until the reply is over. A second call gives the same bytes. If the first one timed out, the
 * second goes on where it stopped.
 *
 * Returns the body's length, -ENOMEM, or an error of faden_http_read. */
ssize_t faden_http_read_body(faden_http *http, char **body, size_t limit);

/* Get the value of the request's first trailer field with this name, in any letter case.
 *
 * Trailers are fields that follow the body, so they are known once a read has returned 0, or once
 * the body has been read whole. They are never mixed with the header fields.
 *
 * Returns NULL if there is no such field, or not yet. */
const char *faden_http_trailer(faden_http *http, const char *name);

/* Step through the request's trailer fields.
 *
 * Set *cursor to 0 before the first call. As with faden_http_trailer, read the body to its end
 * first.
 *
 * Returns false when there are no more. */
bool faden_http_next_trailer(faden_http *http, size_t *cursor, const char **name,
                             const char **value);

#ifdef __cplusplus
}
#endif

#endif
