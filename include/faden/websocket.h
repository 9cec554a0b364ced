/* WebSocket (RFC 6455), for servers and clients. Link with the flags of the pkg-config package
 * faden-http.
 *
 * The calls deal in whole messages. Fragments, masks and pings are handled inside, also while the
 * program is not receiving. One fiber may receive while any number send. Sending works from every
 * worker; the other calls are for fibers on the worker that opened the connection. */
#ifndef FADEN_WEBSOCKET_H
#define FADEN_WEBSOCKET_H

#include <faden/http-client.h>

#ifdef __cplusplus
extern "C" {
#endif

/* One end of a WebSocket connection. */
typedef struct faden_ws faden_ws;

/* The type of a message. Text is always valid UTF-8. */
enum faden_ws_type {
    FADEN_WS_TEXT = 1,
    FADEN_WS_BINARY
};

/* Why a connection was closed. A program may also use codes of its own, from 3000 to 4999. */
enum faden_ws_code {
    FADEN_WS_NORMAL = 1000,
    FADEN_WS_GOING_AWAY = 1001,
    FADEN_WS_PROTOCOL_ERROR = 1002,
    FADEN_WS_UNSUPPORTED = 1003, /* a type of message that the program does not take */
    FADEN_WS_NO_CODE = 1005,     /* never sent: the peer's close frame had no code */
    FADEN_WS_ABNORMAL = 1006,    /* never sent: the connection ended without a close frame */
    FADEN_WS_BAD_DATA = 1007,
    FADEN_WS_POLICY = 1008,
    FADEN_WS_TOO_BIG = 1009,
    FADEN_WS_INTERNAL_ERROR = 1011
};

/* How to open a connection. Zero means the default, in every field. */
typedef struct faden_ws_options {
    /* The subprotocols that this end speaks, best first, such as "chat.v2, chat.v1". If the two
     * ends have none in common, the connection opens without one. Default: none. */
    const char *protocols;
    /* For a server: the other sites whose pages may connect, such as "https://app.example.com,
     * http://localhost:3000", or "*" for all. Pages of the server's own host, and clients that
     * send no Origin, may always connect. Default: no other site. */
    const char *origins;
    /* For a client: more header fields for its request, such as Authorization. Default: none. */
    const faden_http_field *headers;
    /* The longest message to receive, in bytes. Default: 4 MiB. */
    size_t max_message;
    /* A peer that has been silent for this long gets a ping. If it stays silent for as long again,
     * the connection fails. FADEN_FOREVER turns this off. Default: 30 seconds. */
    faden_time ping_interval;
    faden__word faden__reserved[8];
} faden_ws_options;

/* Accept a request to open a WebSocket, in its handler.
 *
 * Header fields that the handler has added go with the reply. Parks until the reply is sent.
 * options may be NULL. If the handler returns without calling faden_ws_close, the server calls it.
 * The code is then FADEN_WS_INTERNAL_ERROR if the handler failed.
 *
 * When the server shuts down, a handler that is busy with a message gets the usual grace. It counts
 * as busy from the message's first byte until its next faden_ws_recv. At any other time it is
 * cancelled at once.
 *
 * Returns 0, -EINVAL for a bad option, -ENOMEM, or an error of faden_http_take_over. It may also
 * refuse the request with one of the errors below. The client gets the status beside it if the
 * handler then returns that error or 0.
 *   -FADEN_EWS_HANDSHAKE  the request is not a valid WebSocket request over HTTP/1.1 (400 or 426)
 *   -FADEN_EWS_ORIGIN     it comes from a page of another site (403) */
int faden_ws_accept(faden_ws **out, faden_http *http, const faden_ws_options *options);

/* Open a WebSocket to a URL that starts with ws:// or wss://.
 *
 * The request goes through client, whose TLS and proxy settings apply, and which must outlive the
 * connection. Parks until the server has agreed. options may be NULL.
 *
 * Returns 0, -EINVAL for a bad option, an error of faden_http_fetch, or:
 *   -EACCES               the server answered 401 or 403
 *   -FADEN_EWS_REFUSED    it answered with another status than 101
 *   -FADEN_EWS_HANDSHAKE  its 101 is not a valid answer to this request */
int faden_ws_dial(faden_ws **out, faden_http_client *client, const char *url,
                  const faden_ws_options *options);

/* Get the subprotocol that the two ends agreed on.
 *
 * Returns "" if there is none. */
const char *faden_ws_protocol(const faden_ws *ws);

/* Receive the next message.
 *
 * Parks until all of it has arrived. The message is the *size bytes at *data, and a zero byte
 * follows them. They last until the next faden_ws_recv or faden_ws_close. After the caller's own
 * -ECANCELED or -ETIMEDOUT nothing is lost, and the next call goes on with the same message.
 *
 * Returns FADEN_WS_TEXT or FADEN_WS_BINARY, or 0 once the peer has closed in good order. It returns
 * -EBUSY if another fiber is receiving, and -EPERM on another worker. Other errors are final:
 *   -EMSGSIZE          the message exceeds max_message; the peer is told 1009
 *   -EILSEQ            a text is not UTF-8; the peer is told 1007
 *   -EPROTO            the peer broke the protocol, and is told 1002
 *   -FADEN_EWS_SILENT  the peer did not answer a ping
 *   -FADEN_ETRUNCATED  the connection ended without a close frame
 *   another error      of the stream, or -ENOMEM */
int faden_ws_recv(faden_ws *ws, const char **data, size_t *size);

/* Send one message.
 *
 * Parks until the transport has taken it. A message is taken whole or not at all, so those of
 * several fibers never mix. If a cancel or a deadline comes after some of the message has gone, the
 * call still succeeds. The rest goes in the background, and the next send waits for it.
 *
 * Returns 0, or one of these:
 *   -ECANCELED, -ETIMEDOUT  none of the message was sent, and the connection is still good
 *   -EILSEQ                 a text is not UTF-8
 *   -EINVAL                 there is no such type
 *   -EPIPE                  either end has closed
 *   another error           of the stream, -FADEN_EWS_SILENT, or -ENOMEM */
int faden_ws_send(faden_ws *ws, enum faden_ws_type type, const void *data, size_t size);

/* Tell the peer that no more messages will come, and why.
 *
 * Receiving goes on until the peer has closed too. A code of 0 means FADEN_WS_NORMAL. If the caller
 * is cancelled, as at a server's shutdown, FADEN_WS_GOING_AWAY is sent in place of FADEN_WS_NORMAL.
 * reason may be NULL. The close frame goes in the background, so on the connection's own worker
 * this does not park.
 *
 * Returns 0, also when repeated, or -ENOMEM. It returns -EINVAL for a code that may not be sent,
 * and for a reason that is not UTF-8 or has more than 123 bytes. */
int faden_ws_shutdown(faden_ws *ws, int code, const char *reason);

/* Close a connection, and free it.
 *
 * It does what faden_ws_shutdown does, and parks until the peer has closed too, for at most 10
 * seconds. Messages that still arrive are dropped. A caller that is cancelled or out of time still
 * gets a quarter of a second. No other call on ws may be in progress. ws may be NULL.
 *
 * Returns 0 if both ends closed in good order, or else an error. A bad code or reason gives
 * -EINVAL, and the peer gets FADEN_WS_INTERNAL_ERROR. On another worker it returns -EPERM, which is
 * the only case in which ws is not freed. */
int faden_ws_close(faden_ws *ws, int code, const char *reason);

/* Get the code with which the peer closed.
 *
 * Unless reason is NULL, *reason is set to the peer's text, or to "". It lasts as long as ws.
 *
 * Returns the code, 0 while the peer may still send, or FADEN_WS_ABNORMAL after a failure. */
int faden_ws_peer_code(const faden_ws *ws, const char **reason);

#ifdef __cplusplus
}
#endif

#endif
