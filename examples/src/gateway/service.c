#include "service.h"

#include <faden/io.h>

struct backend {
    faden_http_client *client;
    const char *url;
};

static int forward(faden_http *http, void *arg)
{
    const struct backend *backend = arg;
    return faden_http_forward(http, backend->client, backend->url);
}

int serve_gateway(int listener, void *gateway)
{
    const struct gateway *settings = gateway;
    struct backend backend = {.url = settings->upstream};
    int result = faden_http_client_new(&backend.client, &settings->client);
    if (result < 0) {
        faden_close(listener);
        return result;
    }
    const faden_http_route routes[] = {{.handler = forward, .arg = &backend}, {0}};
    result = faden_http_serve(listener, &settings->server, routes);
    faden_http_client_free(backend.client);
    return result;
}
