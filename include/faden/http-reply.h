/* How an HTTP handler makes its reply. faden/http.h includes this header.
 *
 * A reply's head is its status and header fields. The server holds back the head and the first
 * 16 KiB of the body, so a handler can change all of the reply until it writes more or flushes. */
#ifndef FADEN_HTTP_REPLY_H
#define FADEN_HTTP_REPLY_H

#include <faden/http-request.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Set the reply's status, which is 200 by default.
 *
 * Does not park.
 *
 * Returns 0, -EALREADY once the head has been sent, or -EINVAL if status is neither 101 nor from
 * 200 to 599. */
int faden_http_set_status(faden_http *http, int status);

/* Add a header field to the reply.
 *
 * Both strings are copied. By default, Date is the present time and Content-Type is UTF-8 plain
 * text. "Connection: close" ends the connection after the reply. HTTP/2 has no fields that
 * describe the connection, so there Connection, Keep-Alive and Upgrade are left out. Does not park.
 *
 * Returns 0, or one of these with nothing added:
 *   -EINVAL    name is not a valid name, or is Content-Length or Transfer-Encoding, which only the
 *              server sets; or value has a line break or a control character other than a tab
 *   -EALREADY  the head has been sent
 *   -ENOMEM    there is no memory for it */
int faden_http_add_header(faden_http *http, const char *name, const char *value);

/* Set a header field of the reply, in place of all fields of that name.
 *
 * If value is NULL, it only removes them. Removing Content-Type also stops the server from sending
 * its default. Does not park.
 *
 * Returns what faden_http_add_header does. After an error nothing has changed. */
int faden_http_set_header(faden_http *http, const char *name, const char *value);

/* Add a trailer field to the reply, to be sent after its body.
 *
 * Both strings are copied. A reply with trailers has no Content-Length. So if you call
 * faden_http_set_length, add the first trailer before the head is sent. A reply that has no body,
 * or that goes to an HTTP/1.0 client, drops its trailers. Does not park.
 *
 * Returns 0, -EINVAL as faden_http_add_header does, -ENOMEM, or -ENOTSUP if the head has been sent
 * and no trailer can follow it. */
int faden_http_add_trailer(faden_http *http, const char *name, const char *value);

/* Promise the length of the reply's body, so that a long one need not go in chunks.
 *
 * If the handler then writes less, the server treats it as having failed. Does not park.
 *
 * Returns 0, -EALREADY once the head has been sent, or -EINVAL if the handler has already written
 * more than length bytes. */
int faden_http_set_length(faden_http *http, int64_t length);

/* Add size bytes to the reply's body.
 *
 * While the first 16 KiB are held back, the call does not park and ignores deadlines. After that it
 * parks while the client is not ready for more. The body of a reply to HEAD, and of a 204 or 304,
 * is dropped.
 *
 * Returns 0, so that a handler can return its result, or:
 *   -EMSGSIZE  it would exceed the promised length; nothing was added
 *   -EPIPE     the client has gone, or the reply has no body and its head has been sent
 *   another error of faden_stream_write; once the head has been sent, the reply is then lost */
int faden_http_write(faden_http *http, const void *buf, size_t size);

/* Add formatted text to the reply's body.
 *
 * It parks and returns as faden_http_write does. */
int faden_http_printf(faden_http *http, const char *format, ...)
    __attribute__((__format__(__printf__, 2, 3)));

/* Add formatted text to the reply's body, from a va_list.
 *
 * It parks and returns as faden_http_write does. */
int faden_http_vprintf(faden_http *http, const char *format, va_list args)
    __attribute__((__format__(__printf__, 2, 0)));

/* Send the reply's head, and its body so far.
 *
 * Parks until the connection has taken them.
 *
 * Returns 0 or an error of faden_http_write. */
int faden_http_flush(faden_http *http);

/* Discard the reply's body so far, to write another.
 *
 * It also drops the promised length, the trailers, and the fields that describe the body:
 * Content-Type, Content-Encoding, Content-Disposition, Content-Range, Content-Language, ETag,
 * Last-Modified, Cache-Control and Expires. The status and the other fields stay. Does not park.
 *
 * Returns 0, or -EALREADY once the head has been sent. */
int faden_http_reset(faden_http *http);

/* Replace the reply with a status, and a line of text that names it.
 *
 * Header fields stay, except those that faden_http_reset drops. Does not park, so it works after
 * the handler's deadline.
 *
 * Returns 0, -ENOMEM, or what faden_http_set_status does. */
int faden_http_error(faden_http *http, int status);

/* Replace the reply with a redirect to location.
 *
 * status is 301, 302, 303, 307 or 308. Spaces and bytes beyond ASCII in location are sent
 * percent-encoded. Header fields stay as they do for faden_http_error. Does not park.
 *
 * Returns 0, -EALREADY once the head has been sent, -ENOMEM, or -EINVAL for another status or for a
 * location with a control character. */
int faden_http_redirect(faden_http *http, int status, const char *location);

/* Send one server-sent event at once.
 *
 * The first call makes the reply an event stream. data may have several lines. type and id may be
 * NULL. An event with a type and no data is sent with empty data, since browsers would drop it
 * otherwise. If all three are NULL, a comment is sent, which keeps the connection alive and shows
 * whether the client is still there. Parks as faden_http_flush does.
 *
 * At shutdown an event that is being sent may finish. Otherwise the handler is cancelled at once.
 * If it then returns -ECANCELED, the reply ends normally.
 *
 * Returns 0, -EINVAL if type or id has a line break, or an error of faden_http_write. If the caller
 * is already cancelled or out of time, nothing is added and the reply stays usable. */
int faden_http_send_event(faden_http *http, const char *type, const char *id, const char *data);

/* Make the whole reply from a file beneath the open directory root.
 *
 * path may come from the client: neither it nor a symbolic link can lead outside root. A directory
 * is answered with its index.html, after a redirect if the URL lacks its final slash. Content-Type
 * follows the file's extension, unless the handler has set it. If the method is GET or HEAD and the
 * status is 200, conditional requests and ranges work.
 *
 * Parks until the file is sent or buffered. To update a file that is being served, rename a new one
 * over it: the kernel may read from the old one until the client has all of it.
 *
 * Returns 0, an error of the file system or of faden_http_write, or with the reply untouched:
 *   -ENOENT    there is no such regular file beneath root, or hide_dot_files hides it
 *   -EACCES    it may not be read
 *   -EALREADY  the reply has a body already */
int faden_http_send_file(faden_http *http, int root, const char *path);

/* Send the reply's head, and hand the connection to the handler for another protocol.
 *
 * Set the status first, such as 101. The head says nothing about a body, and the stream's input
 * starts just after the request's head. Parks as faden_http_flush does.
 *
 * The server's timeouts no longer apply, and faden_http_cancel_on_hangup is switched off. The grace
 * at shutdown still applies. The server closes the stream when the handler returns.
 *
 * Returns 0, -EALREADY if the reply has a body already, or an error of faden_http_write. In HTTP/2
 * other requests share the connection, so it returns -ENOTSUP with the reply untouched. */
int faden_http_take_over(faden_http *http, faden_stream **stream);

#ifdef __cplusplus
}
#endif

#endif
