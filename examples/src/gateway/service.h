/* The gateway itself, apart from its command line. */
#ifndef EXAMPLES_GATEWAY_SERVICE_H
#define EXAMPLES_GATEWAY_SERVICE_H

#include <faden/http-client.h>

struct gateway {
    const char *upstream; /* a URL */
    faden_http_options server;
    faden_http_client_options client;
};

/* Forward every request that comes to listener, for a struct gateway. Parks and returns as
 * faden_http_serve does. */
int serve_gateway(int listener, void *gateway);

#endif
