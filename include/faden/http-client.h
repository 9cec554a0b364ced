/* An HTTP/1.1 client and a reverse proxy. Link with the flags of the pkg-config package faden-http.
 *
 * A client keeps connections open for later requests, and serves fibers on any number of workers.
 * A deadline or a cancel covers every call, from the wait for a connection to the last byte.
 * The calls that take a response are for one fiber at a time. The strings that they return last
 * until it is closed. */
#ifndef FADEN_HTTP_CLIENT_H
#define FADEN_HTTP_CLIENT_H

#include <faden/http.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Settings, and the connections that are kept open. */
typedef struct faden_http_client faden_http_client;

/* The head of a response, and its body still to be read. */
typedef struct faden_http_response faden_http_response;

/* How to fetch. Zero means the default, in every field. An origin is a scheme, host and port. */
typedef struct faden_http_client_options {
    /* Starts TLS on a connected descriptor; address is the https URL's host and port. Set it to
     * faden_tls_open. open_arg is then a faden_tls, or NULL to trust the system's authorities.
     * Default: https URLs fail. */
    int (*open_stream)(faden_stream **out, int fd, const char *address, void *open_arg);
    void *open_arg; /* Passed to open_stream. Default: NULL. */
    /* The address to connect to for every request, such as "unix:/run/app.sock". Default: the URL's
     * host and port. */
    const char *address;
    /* A forward proxy, as in "http://user:password@proxy:3128". Default: none. */
    const char *proxy;
    /* The most connections to one origin, on all workers together. Further requests wait their
     * turn. Default: no limit. */
    size_t max_connections;
    /* The most unused connections that one worker keeps, to all origins together. Default: 256. */
    size_t max_idle;
    /* The most bytes in a response's head. Default: 64 KiB. */
    size_t max_head;
    /* The most header fields in a response. Default: 200. */
    size_t max_fields;
    /* The most bytes in a response's body, after decompression. Default: no limit. */
    int64_t max_body;
    /* How long an unused connection is kept. Default: 60 seconds. */
    faden_time idle_timeout;
    /* The longest that any one step may take: getting a connection, sending more of the request,
     * waiting for the response, or reading more of it. Time in read_body counts too. Default: as
     * long as the caller's deadline allows. */
    faden_time progress_timeout;
    /* If set, up to 20 redirects in a row are followed. Default: a redirect is the response. */
    bool follow_redirects;
    /* If set, the client asks for gzip and unpacks it. Default: the body is read as it came. */
    bool decompress;
    faden__word faden__reserved[16];
} faden_http_client_options;

/* One entry in a list of header fields, which ends with a zeroed one. A NULL value leaves out a
 * field that would be sent by default. */
typedef struct faden_http_field {
    const char *name;
    const char *value;
} faden_http_field;

/* What to fetch. Zero means the default, in every field but url.
 *
 * A server may respond before it has all of a long body. The rest is then sent in the background,
 * so body and read_arg must last until the response is closed. If the request has read_body, or a
 * body of over 16 KiB, use its response only on the worker that fetched it. */
typedef struct faden_http_request {
    /* Required. Such as "https://user:password@host:8443/path?query". The user and password are
     * sent as Basic credentials. Bytes outside ASCII are percent-coded, and a fragment is
     * dropped. */
    const char *url;
    const char *method; /* Default: "POST" if there is a body, and else "GET". */
    /* Header fields to send. The client adds Host and User-Agent unless they are listed. It always
     * writes Content-Length or Transfer-Encoding itself. Default: only those that it adds. */
    const faden_http_field *headers;
    const void *body; /* A body that is in memory. Default: none. */
    size_t body_size; /* Its length in bytes. Default: 0. */
    /* For a body that is not in memory. It is called for each piece, in a fiber of its own, and
     * returns what faden_read would. Default: body is sent. */
    ssize_t (*read_body)(void *read_arg, void *buf, size_t size);
    /* Makes read_body start again, for a redirect or a second try. Returns 0 or an error.
     * Default: the request is sent only once, and a redirect that would need the body again is not
     * followed. */
    int (*rewind_body)(void *read_arg);
    void *read_arg;    /* Passed to read_body and rewind_body. Default: NULL. */
    int64_t read_size; /* How much read_body will give. Default: unknown, so it goes in chunks. */
    faden__word faden__reserved[8];
} faden_http_request;

/* Make an HTTP client.
 *
 * The strings in options are copied, and options may be NULL. Does not park, and works outside a
 * fiber. A client may outlive a faden_run, whose end closes its connections.
 *
 * Returns 0, -ENOMEM, -EINVAL for a bad option, a -FADEN_EADDR code for a bad address, a
 * -FADEN_EURL code for a bad proxy, or -ENOTSUP for decompress if faden was built without zlib. */
int faden_http_client_new(faden_http_client **out, const faden_http_client_options *options);

/* Close a client's connections, and free it.
 *
 * Close all of its responses first. client may be NULL. Parks only to close connections, and works
 * outside a fiber. */
void faden_http_client_free(faden_http_client *client);

/* Check the form of a URL, without using it.
 *
 * Use it to report a bad URL at start-up, and not at the first fetch. Works outside a fiber.
 *
 * Returns 0 or a -FADEN_EURL code. */
int faden_http_check_url(const char *url);

/* Send a request, and get the head of its response.
 *
 * Parks until the final head has arrived. Any status is a success, and the response must then be
 * closed.
 *
 * If a kept connection turns out to be closed, the request is sent once more on a new one. That
 * happens only for GET, HEAD, OPTIONS, TRACE, PUT and DELETE, and only if any body can be rewound.
 * No other request is ever sent twice.
 *
 * Returns 0, an error of faden_dial, the connection or one of the callbacks, or one of these:
 *   -FADEN_EURL code   the URL, or that of a redirect, is malformed
 *   -FADEN_EHTTP code  the server or the proxy gave no usable response
 *   -FADEN_ETRUNCATED  the connection ended within the head
 *   -EINVAL            the method or a field is malformed, or there are two bodies
 *   -ENODATA           read_body gave less than read_size
 * After a failure *out is NULL. */
int faden_http_fetch(faden_http_response **out, faden_http_client *client,
                     const faden_http_request *request);

/* Get a response's status, such as 200. */
int faden_http_response_status(const faden_http_response *response);

/* Get the URL that a response came from, which differs from the request's after a redirect. */
const char *faden_http_response_url(const faden_http_response *response);

/* Get the value of a response's first header field with this name, in any letter case.
 *
 * A body that the client unpacks has no Content-Encoding and no Content-Length.
 *
 * Returns NULL if there is none. */
const char *faden_http_response_header(const faden_http_response *response, const char *name);

/* Step through a response's header fields, in the order in which they were sent.
 *
 * Set *cursor to 0 before the first call.
 *
 * Returns false when there are no more. */
bool faden_http_response_next_header(const faden_http_response *response, size_t *cursor,
                                     const char **name, const char **value);

/* Get the length of a response's body.
 *
 * Returns 0 if there is none, as after HEAD, and -1 if it is not known beforehand. */
int64_t faden_http_response_length(const faden_http_response *response);

/* Read up to size bytes of a response's body.
 *
 * Parks until there are some. At the end of the body the connection is free for another request.
 *
 * Returns how many were read, 0 at the end, or the caller's own -ECANCELED or -ETIMEDOUT with none
 * consumed. Other errors are final. Besides those of the connection and of read_body, they are:
 *   -FADEN_ETRUNCATED      the body ended early
 *   -FADEN_ETLS_TRUNCATED  a body without a length ended without TLS's close notice
 *   -FADEN_EHTTP_CHUNK     its chunks are malformed
 *   -FADEN_EHTTP_GZIP      it cannot be unpacked
 *   -EMSGSIZE              it exceeds max_body
 *   -ETIMEDOUT             the server stalled for progress_timeout */
ssize_t faden_http_response_read(faden_http_response *response, void *buf, size_t size);

/* Read all the rest of a response's body, which must fit in size bytes.
 *
 * Parks until it has ended. A longer body counts as one that exceeds max_body.
 *
 * Returns its length, or an error of faden_http_response_read, after which a part may have been
 * consumed. */
ssize_t faden_http_response_read_all(faden_http_response *response, void *buf, size_t size);

/* Get the value of a response's first trailer field with this name, in any letter case.
 *
 * Trailers are fields that follow the body, so they are known once a read has returned 0.
 *
 * Returns NULL if there is no such field, or not yet. */
const char *faden_http_response_trailer(const faden_http_response *response, const char *name);

/* Step through a response's trailer fields.
 *
 * Read the body to its end first. In all else it is like faden_http_response_next_header. */
bool faden_http_response_next_trailer(const faden_http_response *response, size_t *cursor,
                                      const char **name, const char **value);

/* Get the connection of a 101 response, to speak another protocol on it.
 *
 * The stream starts just after the head, and closing the response closes it. Does not park.
 *
 * Returns 0, or -EINVAL if the status is not 101. */
int faden_http_response_take_over(faden_http_response *response, faden_stream **stream);

/* Free a response.
 *
 * It never waits for the rest of the response's body. If some of that has yet to arrive, it closes
 * the connection.
 *
 * A server may answer with success before it has all of the request's body. The call then parks for
 * as long as the server keeps taking the rest. response may be NULL. */
void faden_http_response_close(faden_http_response *response);

/* Pass a handler's request on to another server, and make the reply from its response.
 *
 * This is faden_http_forward_with, with default options. */
int faden_http_forward(faden_http *http, faden_http_client *client, const char *upstream);

/* How to change a request and its response on their way. Zero means the default, in every field. */
typedef struct faden_http_forward_options {
    /* The path and query to ask for, percent-coded, as in "/a%20b?c". Default: the request's. */
    const char *target;
    /* Header fields to send upstream. Each replaces the request's fields of that name, or removes
     * them if its value is NULL. In names, "_" and "-" count as the same. To keep the client's
     * Host, list it here. Default: none. */
    const faden_http_field *headers;
    /* Set this only behind a proxy of your own. The request's forwarding fields are then kept, and
     * the client's address is added to X-Forwarded-For. Default: they are all dropped. */
    bool trust_forwarded;
    /* Called after upstream's status and fields are copied to the reply, and before they are sent.
     * It may change them. To replace the body too, it calls faden_http_reset and writes its own. A
     * negative result ends the forwarding with that error. Default: none. */
    int (*on_response)(faden_http *http, const faden_http_response *response, void *arg);
    void *arg; /* Passed to on_response. Default: NULL. */
    faden__word faden__reserved[8];
} faden_http_forward_options;

/* Pass a handler's request on to another server, with options.
 *
 * upstream is a URL without a query; its path goes before the request's. Parks until the response
 * has been passed back. Both bodies stream, with their trailers. After a 101 the two connections
 * are joined until they end, or until TCP's keep-alive finds that a peer has vanished. Redirects
 * and compressed bodies pass unchanged, whatever the client's options are.
 *
 * Fields that concern only one connection are dropped. Host is set to upstream's host.
 * X-Forwarded-For, X-Forwarded-Host and X-Forwarded-Proto describe the original request. The call
 * turns on faden_http_cancel_on_hangup, so the upstream request ends when the client leaves.
 * options may be NULL.
 *
 * Returns 0, or an error for the handler to return. A bad upstream or option gives a -FADEN_EURL
 * code or -EINVAL. It returns -EALREADY if the reply has a body, or if the handler or an earlier
 * try has read any of the request's body.
 *
 * If upstream fails before it has sent a head, the reply is untouched, so the request can be
 * forwarded again. If the handler returns the error instead, the client gets 502, or 504 for
 * -ETIMEDOUT. A failure after the head has been passed on leaves the reply visibly cut. */
int faden_http_forward_with(faden_http *http, faden_http_client *client, const char *upstream,
                            const faden_http_forward_options *options);

#ifdef __cplusplus
}
#endif

#endif
