/* The inside of a client. Nothing here changes after it is made, except within the pool. */
#ifndef FADEN_HTTP_CLIENT_CLIENT_H
#define FADEN_HTTP_CLIENT_CLIENT_H

#include "http/client/url.h"

#include <faden/http-client.h>

struct faden_http_client {
    faden_http_client_options options; /* with the defaults filled in */
    struct faden__url proxy;           /* if options has one */
    struct faden__pool *pool;
    char strings[]; /* those of options */
};

#endif
