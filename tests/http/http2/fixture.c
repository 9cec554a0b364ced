#include "http/http2/fixture.h"

#include <stdio.h>

static int count_and_say_hello_later(faden_http *http, void *arg)
{
    struct fixture *fixture = arg;
    int running = ++fixture->running;
    if (running > fixture->most_running)
        fixture->most_running = running;
    int result = say_hello_later(http, NULL);
    fixture->running--;
    return result;
}

static int write_without_end(faden_http *http, void *arg)
{
    static const char piece[1000];
    struct fixture *fixture = arg;
    int error;
    while ((error = faden_http_write(http, piece, sizeof piece)) == 0)
        fixture->written += sizeof piece;
    fixture->result = error;
    return fixture->result;
}

void fixture_open(struct fixture *fixture)
{
    const faden_http_route routes[] = {
        {.path = "/hello", .handler = say_hello},
        {.path = "/later", .handler = count_and_say_hello_later, .arg = fixture},
        {.path = "/echo", .handler = echo_body},
        {.path = "/endless", .handler = write_without_end, .arg = fixture},
        {.handler = fixture->handler, .arg = fixture},
    };
    memcpy(fixture->routes, routes, sizeof routes);
    fixture->client.routes = fixture->routes;
    fixture->client.options.http2 = true;
    fixture->client.options.http2_limits = &fixture->limits;
    client_open(&fixture->client);
    uint32_t window = fixture->shuts_windows ? 0 : fixture->window ? fixture->window : 65535;
    REQUIRE(peer_open(&fixture->peer, fixture->client.stream, window) == 0);
}

void fixture_close(struct fixture *fixture)
{
    peer_free(&fixture->peer);
    client_close(&fixture->client);
    client_free(&fixture->client);
}

void get(struct fixture *fixture, int32_t id, const char *path)
{
    char lines[200];
    (void)snprintf(lines, sizeof lines, ASK("GET", "%s"), path);
    CHECK_EQ(peer_send_fields(&fixture->peer, id, END, lines), 0);
}

void hear_hello(struct peer *peer, int32_t id)
{
    CHECK_CONTAINS(peer_hear(peer), " :status: 200\n");
    CHECK_CONTAINS(peer_hear(peer), " END hello");
    CHECK_EQ(peer->frame.id, id);
}
