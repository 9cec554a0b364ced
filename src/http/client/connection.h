/* A connection to a server: straight, through a proxy's tunnel, and under TLS. */
#ifndef FADEN_HTTP_CLIENT_CONNECTION_H
#define FADEN_HTTP_CLIENT_CONNECTION_H

#include "http/client/client.h"

/* It is closed when zeroed. */
struct faden__connection {
    faden_stream *stream; /* NULL while it is closed */
    int fd;
};

/* Open a closed connection, for requests to the origin of url. Returns 0 or an error. */
int faden__connection_open(struct faden__connection *connection, const faden_http_client *client,
                           const struct faden__url *url);

/* Whether it is open, and the server has neither sent anything nor ended it. Does not park. */
bool faden__connection_is_quiet(const struct faden__connection *connection);

/* Close it if it is open, with TLS's close notice. Parks for a moment at most. */
void faden__connection_close(struct faden__connection *connection);

/* Close it if it is open, and send nothing more. */
void faden__connection_abort(struct faden__connection *connection);

#endif
