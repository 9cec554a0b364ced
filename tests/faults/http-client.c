/* The HTTP client and the reverse proxy: a response is right, or an error. */
#include "faults/steps.h"

#include <faden/http-client.h>

#include <stdio.h>
#include <string.h>

enum {
    LONG_SIZE = 40000 /* it needs a sender of its own */
};

#ifdef HAVE_ZLIB
/* "hi", packed. */
#define BODY "\x1f\x8b\x08\0\0\0\0\0\0\x03\xcb\xc8\x04\0\xac\x2a\x93\xd8\x02\0\0\0"
#define PACKED true
#else
#define BODY "hi"
#define PACKED false
#endif

static int echo(faden_http *http, void *unused)
{
    char body[LONG_SIZE];
    (void)unused;
    int size = TRY(faden_http_read_all(http, body, sizeof body));
    return TRY(faden_http_write(http, body, (size_t)size));
}

static int redirect(faden_http *http, void *unused)
{
    (void)unused;
    TRY(faden_http_add_header(http, "Location", "../packed"));
    return faden_http_set_status(http, 302);
}

static int send_packed(faden_http *http, void *unused)
{
    (void)unused;
    TRY(faden_http_add_header(http, "Content-Encoding", "gzip"));
    return TRY(faden_http_write(http, BODY, sizeof BODY - 1));
}

static int upgrade(faden_http *http, void *unused)
{
    faden_stream *stream;
    (void)unused;
    TRY(faden_http_set_status(http, 101));
    TRY(faden_http_take_over(http, &stream));
    TRY(faden_stream_write(stream, "hi", 2));
    return TRY(faden_stream_flush(stream));
}

/* The server is its own upstream. */
static int forward(faden_http *http, void *client)
{
    const faden_http_forward_options options = {.target = faden_http_path(http) + strlen("/via"),
                                                .trust_forwarded = true};
    return TRY(faden_http_forward_with(http, client, "http://upstream", &options));
}

struct scene {
    int listener;
    faden_http_client *client;
    const faden_http_request *requests; /* they end with a zeroed one */
};

static int serve(void *arg)
{
    struct scene *scene = arg;
    const faden_http_route routes[] = {
        {.path = "/echo", .handler = echo},          {.path = "/old/page", .handler = redirect},
        {.path = "/packed", .handler = send_packed}, {.path = "/upgrade", .handler = upgrade},
        {.handler = forward, .arg = scene->client},  {0},
    };
    return faden_http_serve(take_fd(&scene->listener), &(faden_http_options){.grace = FADEN_MS},
                            routes);
}

static void close_response(faden_http_response **response)
{
    faden_http_response_close(*response);
}

static int check_fetch(faden_http_client *client, const faden_http_request *request)
{
    static char body[LONG_SIZE];
    faden_http_response *response __attribute__((cleanup(close_response))) = NULL;
    faden_stream *stream;
    TRY(faden_http_fetch(&response, client, request));
    if (faden_http_response_status(response) >= 400)
        return TRY(-EREMOTEIO);

    size_t size = (size_t)TRY(faden_http_response_take_over(response, &stream) == 0
                                  ? at_least(2, faden_stream_read_exact(stream, body, 2))
                                  : faden_http_response_read_all(response, body, sizeof body));
    CHECK_EQ(size, request->body ? request->body_size : 2);
    CHECK(memcmp(body, request->body ?: "hi", size) == 0);
    return 0;
}

static int ask(void *arg)
{
    const struct scene *scene = arg;
    for (const faden_http_request *request = scene->requests; request->url; request++)
        TRY(check_fetch(scene->client, request));
    return 0;
}

static int play(const faden_http_request *requests)
{
    const faden_http_client_options options = {
        .address = own_address(), .follow_redirects = true, .decompress = PACKED};
    struct scene scene = {.requests = requests};
    TRY(faden_http_client_new(&scene.client, &options));
    int result = scene.listener = (int)NOTE(faden_listen(own_address()));
    if (result >= 0)
        result = against(serve, &scene, ask, &scene);
    release_fd(&scene.listener);
    faden_http_client_free(scene.client);
    return result;
}

FAULT_TEST(a_fetch_is_right_or_fails, .calls = "malloc, calloc, realloc, connect, recv, send",
           .hides_cause = true)
{
    return play((const faden_http_request[]){
        {.url = "http://me:pw@host/old/page"},
        {.url = "http://host/echo", .body = pattern, .body_size = LONG_SIZE},
        {0},
    });
}

FAULT_TEST(a_forwarded_request_is_right_or_visibly_fails, .calls = "malloc, realloc, connect",
           .hides_cause = true)
{
    const faden_http_field fields[] = {
        {"Connection", "Upgrade"}, {"Upgrade", "a"}, {"X-Forwarded-For", "b"}, {0}};
    return play((const faden_http_request[]){
        {.url = "http://host/via/echo", .body = pattern, .body_size = LONG_SIZE},
        {.url = "http://host/via/upgrade", .headers = fields},
        {0},
    });
}
