#include "http/server/route.h"

#include "http/server/reply.h"
#include "http/server/server.h"

static bool takes_method(const faden_http_route *route, const char *method)
{
    return !route->method || strcmp(route->method, method) == 0 ||
           (strcmp(method, "HEAD") == 0 && strcmp(route->method, "GET") == 0);
}

static bool takes_path(const faden_http_route *route, const faden_http *http)
{
    return !route->path || faden__http_match(route->path, http->request.target.path, NULL, NULL);
}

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

static int answer_unrouted(faden_http *http)
{
    if (strcmp(faden_http_path(http), "*") == 0)
        return 0; /* OPTIONS *, which only asks whether the server is there */

    struct faden__bytes *allowed = &http->held; /* borrowed: the error replaces the body */
    for (const faden_http_route *route = faden__http_server_of(http)->routes; route->handler;
         route++) {
        if (!takes_path(route, http))
            continue;
        if (!list_method(allowed, faden__text_of(route->method)) ||
            (takes_method(route, "HEAD") && !list_method(allowed, FADEN__LITERAL("HEAD"))))
            return -ENOMEM;
    }
    if (allowed->size == 0)
        return faden_http_error(http, 404);
    int error = faden__http_add_field(http, FADEN__LITERAL("Allow"), faden__bytes_text(allowed));
    return error < 0 ? error : faden_http_error(http, 405);
}

int faden__http_route(faden_http *http)
{
    const char *method = faden_http_method(http);
    for (const faden_http_route *route = faden__http_server_of(http)->routes; route->handler;
         route++) {
        if (takes_method(route, method) && takes_path(route, http)) {
            http->request.route = route;
            return route->handler(http, route->arg);
        }
    }
    return answer_unrouted(http);
}
