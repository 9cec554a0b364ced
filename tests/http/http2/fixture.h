/* A server with a few handlers, and a peer that is connected to it. */
#ifndef TESTS_HTTP_HTTP2_FIXTURE_H
#define TESTS_HTTP_HTTP2_FIXTURE_H

#include "http/http2/peer.h"
#include "http/server/client.h"

#include <stdatomic.h>

#define TEXT_HEAD(id, status) \
    "HEADERS " #id " :status: " #status "\ncontent-type: text/plain; charset=utf-8\n"
#define HEAR(fixture, text) CHECK_STR(peer_hear(&(fixture)->peer), text)

/* Besides the test's own handler, which takes every other path, the server has these:
 *   /hello        says hello
 *   /later?ms=    does so after a sleep, and counts itself in running and most_running
 *   /echo         sends the body back
 *   /endless      writes until that fails, and counts in written */
struct fixture {
    /* Set these before fixture_open. */
    faden_http_handler *handler; /* its argument is the fixture */
    struct client client;
    faden_http2_limits limits;
    uint32_t window; /* of each stream, for replies; 0 for 65535 */
    bool shuts_windows;

    faden_http_route routes[6];
    struct peer peer;
    atomic_int running, most_running, result;
    atomic_long written;
};

/* Start the server, and connect to it. */
void fixture_open(struct fixture *fixture);
void fixture_close(struct fixture *fixture);

/* Send a request that has no body. */
void get(struct fixture *fixture, int32_t id, const char *path);

/* Check that hello is the next reply, and on that stream. */
void hear_hello(struct peer *peer, int32_t id);

#endif
