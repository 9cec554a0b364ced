/* HTTP under trouble: a client, a reverse proxy, and a server that hands its connections back. */
#include "soak/soak.h"

#include <faden/websocket.h>

enum {
    VISITORS = 8,
    VISITS_EACH = 6,
    MAX_BODY = 200000
};

struct web_server {
    int listener;
    char address[FADEN_ADDRESS_SIZE], url[FADEN_ADDRESS_SIZE + 16];
    const faden_http_route *routes;
};

struct web {
    struct web_server origin, gateway;
    faden_http_client *client;
};

struct visitor {
    const struct web *web;
    uint64_t random;
    unsigned char sent[MAX_BODY], received[MAX_BODY];
};

static int echo_body(faden_http *http, void *unused)
{
    char piece[8192];
    ssize_t size;

    (void)unused;
    while ((size = faden_http_read(http, piece, sizeof piece)) > 0)
        if ((size = faden_http_write(http, piece, (size_t)size)) < 0)
            break;
    return (int)size;
}

static int echo_messages(faden_http *http, void *unused)
{
    faden_ws *ws;
    const char *data;
    size_t size;
    int result = faden_ws_accept(&ws, http, NULL);

    (void)unused;
    while (result == 0 && faden_ws_recv(ws, &data, &size) > 0)
        result = faden_ws_send(ws, FADEN_WS_BINARY, data, size);
    return result;
}

static int greet(faden_http *http, void *unused)
{
    (void)unused;
    return faden_http_printf(http, "greetings");
}

static int forward(faden_http *http, void *arg)
{
    const struct web *web = arg;
    return faden_http_forward(http, web->client, web->origin.url);
}

static int serve_web(void *arg)
{
    const struct web_server *server = arg;
    faden_http_options options = {.hand_back = true};

#ifdef HAVE_HTTP2
    options.http2 = true;
#endif
    CHECK_EQ(faden_http_serve(server->listener, &options, server->routes), -ECANCELED);
    return 0;
}

static void start_web(faden_group *group, struct web_server *server, const faden_http_route *routes)
{
    server->routes = routes;
    server->listener = faden_listen("127.0.0.1:0");
    REQUIRE(faden_local_address(server->listener, server->address, sizeof server->address) == 0);
    (void)snprintf(server->url, sizeof server->url, "http://%s", server->address);
    REQUIRE(faden_group_spawn(group, NULL, serve_web, server) == 0);
}

static int post(struct visitor *visitor, const char *url, size_t size)
{
    const faden_http_request request = {
        .url = url, .method = "POST", .body = visitor->sent, .body_size = size};
    faden_http_response *response;
    int result = faden_http_fetch(&response, visitor->web->client, &request);

    if (result < 0)
        return result;
    CHECK_EQ(faden_http_response_status(response), 200);
    const ssize_t count = faden_http_response_read_all(response, visitor->received, MAX_BODY);
    faden_http_response_close(response);
    if (count >= 0)
        CHECK((size_t)count == size && memcmp(visitor->received, visitor->sent, size) == 0);
    return count < 0 ? (int)count : 0;
}

static int exchange_messages(struct visitor *visitor, const char *url, size_t size)
{
    faden_ws *ws;
    const char *data;
    size_t count;
    int result = faden_ws_dial(&ws, visitor->web->client, url, NULL);

    if (result < 0)
        return result;
    result = faden_ws_send(ws, FADEN_WS_BINARY, visitor->sent, size);
    if (result == 0 && (result = faden_ws_recv(ws, &data, &count)) >= 0)
        CHECK(result == FADEN_WS_BINARY && count == size && memcmp(data, visitor->sent, size) == 0);
    faden_ws_close(ws, 0, NULL);
    return result < 0 ? result : 0;
}

/* Ask for "/" and leave once the answer is there, with no goodbye. */
static int ask_by_http2(struct visitor *visitor)
{
#ifdef HAVE_HTTP2
    static const char request[] = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
                                  "\0\0\0\4\0\0\0\0\0"                   /* SETTINGS */
                                  "\0\0\6\1\5\0\0\0\1\x82\x86\x84\1\1x"; /* HEADERS */
#else
    static const char request[] = "GET / HTTP/1.1\r\nHost: x\r\n\r\n";
#endif
    const int fd = faden_dial(visitor->web->gateway.address);
    ssize_t count = fd < 0 ? fd : faden_write(fd, request, sizeof request - 1);

    for (size_t size = 0; count > 0 && !memmem(visitor->received, size, "greetings", 9);) {
        count = faden_read(fd, visitor->received + size, MAX_BODY - size);
        size += count > 0 ? (size_t)count : 0;
    }
    if (fd >= 0)
        faden_close(fd);
    return count > 0 ? 0 : count == 0 ? -EPIPE : (int)count;
}

/* Every other visit is given too little time. That is the only failure allowed. */
static void visit(struct visitor *visitor)
{
    const size_t size = random_below(&visitor->random, 4)
                            ? random_below(&visitor->random, 2000)
                            : random_below(&visitor->random, MAX_BODY);
    const unsigned kind = random_below(&visitor->random, 4),
                   mark = random_below(&visitor->random, 256);
    const bool is_hasty = random_below(&visitor->random, 2);
    char url[FADEN_ADDRESS_SIZE + 32];

    for (size_t i = 0; i < size; i++)
        visitor->sent[i] = (unsigned char)(mark + i % 251);
    (void)snprintf(url, sizeof url, kind == 0 ? "ws://%s/ws" : "http://%s/echo",
                   visitor->web->gateway.address);

    FADEN_TIMEOUT(is_hasty ? random_below(&visitor->random, 3000) * FADEN_US : FADEN_FOREVER);
    const int result = kind == 0   ? exchange_messages(visitor, url, size)
                       : kind == 1 ? ask_by_http2(visitor)
                                   : post(visitor, url, size);
    if (result == 0)
        tally.visits++;
    else if (CHECK_EQ(result, is_hasty ? -ETIMEDOUT : 0))
        tally.timeouts++;
}

static int run_visitor(void *visitor)
{
    for (int i = 0; i < VISITS_EACH; i++)
        visit(visitor);
    free(visitor);
    return 0;
}

void visit_the_web(uint64_t *random)
{
    struct web web;
    const faden_http_route origin[] = {{.path = "/echo", .handler = echo_body},
                                       {.path = "/ws", .handler = echo_messages},
                                       {.path = "/", .handler = greet},
                                       {0}};
    const faden_http_route gateway[] = {{.handler = forward, .arg = &web}, {0}};
    faden_group origins = {0}, gateways = {0}, visitors = {0};

    REQUIRE(faden_http_client_new(&web.client, NULL) == 0);
    start_web(&origins, &web.origin, origin);
    start_web(&gateways, &web.gateway, gateway);
    for (int i = 0; i < VISITORS; i++) {
        struct visitor *visitor = malloc(sizeof *visitor);

        REQUIRE(visitor);
        visitor->web = &web;
        visitor->random = random_below(random, UINT32_MAX);
        spawn_in(&visitors, i, run_visitor, visitor);
    }
    CHECK_EQ(faden_group_wait(&visitors), 0);
    faden_group_end(&gateways);
    faden_group_end(&origins);
    faden_http_client_free(web.client);
}
