/* Both ends of a WebSocket: a message comes back whole, or a call fails. */
#include "faults/steps.h"

#include <faden/websocket.h>

#include <string.h>

static int echo(faden_http *http, void *unused)
{
    faden_ws *ws;
    const char *data;
    size_t size;
    (void)unused;
    TRY(faden_ws_accept(&ws, http, &(faden_ws_options){.protocols = "echo"}));
    while (TRY(faden_ws_recv(ws, &data, &size)) > 0)
        TRY(faden_ws_send(ws, FADEN_WS_BINARY, data, size));
    return TRY(faden_ws_close(ws, 0, NULL));
}

static int serve(void *listener)
{
    const faden_http_route routes[] = {{.handler = echo}, {0}};
    return faden_http_serve(take_fd(listener), NULL, routes);
}

static int exchange(faden_ws *ws, size_t size)
{
    const char *data;
    size_t echoed;
    TRY(faden_ws_send(ws, FADEN_WS_BINARY, pattern, size));
    if (TRY(faden_ws_recv(ws, &data, &echoed)) == 0)
        return TRY(-ECONNRESET);
    CHECK(echoed == size && memcmp(data, pattern, size) == 0);
    return 0;
}

static int talk(faden_http_client *client)
{
    faden_ws *ws;
    TRY(faden_ws_dial(&ws, client, "ws://test/", &(faden_ws_options){.protocols = "echo"}));
    CHECK_STR(faden_ws_protocol(ws), "echo");
    int result = exchange(ws, 10);
    if (result == 0)
        result = exchange(ws, 40000);
    int closed = (int)NOTE(faden_ws_close(ws, 0, "bye"));
    return result < 0 ? result : closed;
}

static int ask(void *unused)
{
    faden_http_client *client;
    (void)unused;
    TRY(faden_http_client_new(&client, &(faden_http_client_options){.address = own_address()}));
    int result = talk(client);
    faden_http_client_free(client);
    return result;
}

FAULT_TEST(a_websocket_message_comes_back_whole_or_a_call_fails,
           .calls = "malloc, realloc, getrandom, send", .hides_cause = true)
{
    OWNED_FD(listener);
    listener = TRY(faden_listen(own_address()));
    return against(serve, &listener, ask, NULL);
}
