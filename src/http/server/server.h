/* What only server/ knows about a running server. */
#ifndef FADEN_HTTP_SERVER_SERVER_H
#define FADEN_HTTP_SERVER_SERVER_H

#include "base/list.h"
#include "http/exchange.h"
#include "http/server/file-cache.h"
#include "http/server/index.h"

struct faden__http_server {
    struct faden__http_service service;
    const faden_http_route *routes;
    struct faden__http_index *index;
    struct faden__file_cache *caches; /* one for each worker, if file_cache is set */
    size_t cache_count;
    int listener;
};

static inline struct faden__http_server *faden__http_server_of(const faden_http *http)
{
    return FADEN__CONTAINER(http->connection->service, struct faden__http_server, service);
}

#endif
