/* Carries a test's HTTP/1.1 requests to the server in HTTP/2, one after another, and brings the
 * replies back as HTTP/1.1. So one test of a handler, with one expectation, serves both protocols.
 */
#ifndef TESTS_HTTP_HTTP2_BRIDGE_H
#define TESTS_HTTP_HTTP2_BRIDGE_H

#include <faden/fiber.h>
#include <faden/stream.h>

/* Take over *stream, which leads to a server, and put one end of a pair with these options in its
 * place. The server's windows must be large enough for any request. Cancel and join the fiber at
 * the end. */
faden_fiber *bridge_start(faden_stream **stream, const faden_pair_options *options);

#endif
