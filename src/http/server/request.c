/* What a handler can ask about the request's head.
 *
 * http->decoded has two halves, each as long as the target and its NUL. The first holds the path.
 * In the second any other piece of the target is decoded when it is asked for, at its own offset.
 * Decoding never lengthens a piece and a separator follows each, so they cannot overlap. */
#include "http/server/request.h"

/* Split the target and decode its path. Many targets are a path that stands for itself. */
static bool take_target(struct faden__http_request *request, char *path)
{
    struct faden__text target = request->coded_target;
    if (target.data[0] != '/' || request->method[0] == 'C' || /* CONNECT has no path */
        faden__http_span(target.data, FADEN__HTTP_PLAIN) != target.size)
        return faden__http_split_target(&request->target, request->method, target) &&
               faden__http_decode_path(path, request->target.path);
    struct faden__text nothing = {target.data + target.size, 0};
    request->target = (struct faden__http_target){nothing, target, nothing};
    memcpy(path, target.data, target.size + 1);
    return true;
}

int faden__http_admit(faden_http *http)
{
    struct faden__http_request *request = &http->request;
    char *path = faden__bytes_room(&http->decoded, 2 * (request->coded_target.size + 1));
    if (!path)
        return 503;
    if (!take_target(request, path))
        return 400;
    request->is_admitted = true;
    return request->length > http->options->max_body ? 413 : 0;
}

static char *place_for(faden_http *http, struct faden__text piece)
{
    char *second_half = http->decoded.data + http->request.coded_target.size + 1;
    return second_half + (piece.data - faden_http_target(http));
}

static const char *decode(faden_http *http, struct faden__text piece, bool in_query)
{
    if (piece.size == 0)
        return ""; /* it may lie in an implied path, outside the target */
    char *place = place_for(http, piece);
    faden__http_decode(place, piece, in_query);
    return place;
}

const char *faden_http_method(faden_http *http)
{
    return http->request.method;
}

const char *faden_http_target(faden_http *http)
{
    return http->request.coded_target.data;
}

const char *faden_http_version(faden_http *http)
{
    return http->request.version;
}

const char *faden_http_path(faden_http *http)
{
    return http->decoded.data;
}

const char *faden_http_param(faden_http *http, const char *name)
{
    struct faden__text value = {0};
    const faden_http_route *route = http->request.route;
    if (route && route->path)
        faden__http_match(route->path, http->request.target.path, name, &value);
    return value.data ? decode(http, value, false) : NULL;
}

const char *faden_http_query(faden_http *http, const char *name)
{
    struct faden__text value;
    bool found = faden__http_find_value(http->request.target.query, name, &value);
    return found ? decode(http, value, true) : NULL;
}

bool faden_http_next_query(faden_http *http, size_t *cursor, const char **name, const char **value)
{
    struct faden__text query = http->request.target.query;
    struct faden__text rest = {query.data + *cursor, query.size - *cursor};
    struct faden__text coded_name;
    struct faden__text coded_value;
    if (!faden__http_next_pair(&rest, &coded_name, &coded_value))
        return false;
    *cursor = query.size - rest.size;
    *name = decode(http, coded_name, true);
    *value = decode(http, coded_value, true);
    return true;
}

const char *faden_http_header(faden_http *http, const char *name)
{
    struct faden__text wanted = faden__text_of(name);
    struct faden__text host = http->request.target.host;
    if (host.size > 0 && faden__http_same(wanted, FADEN__LITERAL("Host"))) {
        char *copy = place_for(http, host);
        *faden__put(copy, host) = '\0';
        return copy;
    }

    const char *found;
    const char *value;
    for (size_t cursor = 0; faden_http_next_header(http, &cursor, &found, &value);)
        if (faden__http_same(faden__text_of(found), wanted))
            return value;
    return NULL;
}

bool faden_http_next_header(faden_http *http, size_t *cursor, const char **name, const char **value)
{
    return http->wire->next_field(http, cursor, name, value);
}

const char *faden_http_peer(faden_http *http)
{
    struct faden__http_connection *connection = http->connection;
    if (connection->peer[0] == '\0' && connection->fd >= 0 &&
        faden_peer_address(connection->fd, connection->peer, sizeof connection->peer) < 0)
        connection->peer[0] = '\0';
    return connection->peer;
}

const faden_stream *faden_http_stream(faden_http *http)
{
    return http->connection->stream;
}

int64_t faden_http_length(faden_http *http)
{
    return http->request.length;
}
