/* A WebSocket client that sends any bytes that a test asks for, and a server for it to talk to. */
#ifndef TESTS_HTTP_WEBSOCKET_RAW_H
#define TESTS_HTTP_WEBSOCKET_RAW_H

#include "http/server/client.h"

#include <faden/websocket.h>

/* The example of RFC 6455, section 1.3, but for the empty line. */
#define UPGRADE(target)                               \
    REQUEST("GET " target)                            \
    "Upgrade: websocket\r\nConnection: Upgrade\r\n"   \
    "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n" \
    "Sec-WebSocket-Version: 13\r\n"

/* The first byte of a frame. */
enum {
    MORE = 0,
    TEXT_START = 1,
    LAST = 0x80,
    TEXT = 0x81,
    BINARY = 0x82,
    CLOSE = 0x88,
    PING = 0x89,
    PONG = 0x8a
};

/* What a server does with each WebSocket. The handler leaves the closing to the server. */
struct service {
    int (*talk)(faden_ws *ws);
    faden_ws_options options;
    int result; /* of the last talk, or of a refused faden_ws_accept */
    faden_sem ended;
};

/* arg is the service. */
int serve_websocket(faden_http *http, void *arg);
int echo_messages(faden_ws *ws);

/* Declare a service, and a client of a server that has it. */
#define WS_CLIENT(name, subject, ...)                                                       \
    struct service service = {.talk = subject};                                             \
    const faden_http_route routes[] = {{.handler = serve_websocket, .arg = &service}, {0}}; \
    CLIENT(name, .routes = routes, __VA_ARGS__)

/* Start the server, connect, and shake hands. */
void raw_open(struct client *client);

/* Send a masked frame of up to 65535 bytes. */
void raw_send(struct client *client, int first_byte, const void *payload, size_t size);
#define SEND(client, first_byte, text) raw_send(client, first_byte, text, sizeof(text) - 1)

/* Describe the next frame, as in "text hello", "binary 300", "pong a" or "close 1000 bye". At the
 * end of the input it is "closed". */
const char *raw_hear(struct client *client);

#endif
