#include "http/server/route.h"

#include "http/server/fields.h"
#include "http/server/server.h"

/* Add to a list that is kept as a string. */
static bool list_method(struct faden__bytes *list, struct faden__text method)
{
    if (list->size > 0 && faden__http_lists(list->data, method))
        return true;
    char *end = faden__bytes_room(list, method.size + sizeof ", ");
    if (!end)
        return false;
    if (list->size > 0)
        end = faden__put(end, FADEN__LITERAL(", "));
    end = faden__put(end, method);
    *end = '\0';
    faden__bytes_fill(list, end);
    return true;
}

static int answer_unrouted(faden_http *http, struct faden__http_search search)
{
    if (strcmp(faden_http_path(http), "*") == 0)
        return 0; /* OPTIONS *, which only asks whether the server is there */

    int error = faden_http_reset(http); /* a middleware may have written */
    if (error < 0)
        return error;
    struct faden__bytes *allowed = &http->held; /* borrowed: the error replaces the body */
    const struct faden__http_index *index = faden__http_server_of(http)->index;
    search.method = NULL;
    for (const faden_http_route *route; (route = faden__http_find_route(index, &search));) {
        search.from = route + 1;
        if (!list_method(allowed, faden__text_of(route->method)) ||
            (faden__http_takes_method(route, "HEAD") &&
             !list_method(allowed, FADEN__LITERAL("HEAD"))))
            return -ENOMEM;
    }
    if (allowed->size == 0)
        return faden_http_error(http, 404);
    error = faden__http_add_field(http, FADEN__LITERAL("Allow"), faden__bytes_text(allowed));
    return error < 0 ? error : faden_http_error(http, 405);
}

const faden_http_route *faden_http_matched(faden_http *http)
{
    return http->request.route;
}

int faden__http_route(faden_http *http)
{
    const struct faden__http_server *server = faden__http_server_of(http);
    const struct faden__http_search search = {http->request.target.path, http->decoded.data,
                                              http->request.method, server->routes};
    const faden_http_route *route = faden__http_find_route(server->index, &search);
    http->request.route = route;
    return route ? route->handler(http, route->arg) : answer_unrouted(http, search);
}
