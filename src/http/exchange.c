#include "http/exchange.h"

#include <stdlib.h>

void faden__http_exchange_init(faden_http *http, const struct faden__http_wire *wire,
                               struct faden__http_connection *connection)
{
    *http = (faden_http){
        .wire = wire, .connection = connection, .options = &connection->service->options};
}

void faden__http_exchange_begin(faden_http *http)
{
    http->request = (struct faden__http_request){0};
    http->reply = (struct faden__http_reply){.status = 200, .length = -1};
    http->fields.size = 0;
    http->held.size = 0;
    http->body.size = 0;
}

void faden__http_exchange_trim(faden_http *http)
{
    faden__bytes_trim(&http->decoded);
    faden__bytes_trim(&http->body);
    faden__bytes_trim(&http->fields);
    faden__bytes_trim(&http->held);
}

void faden__http_exchange_free(faden_http *http)
{
    free(http->decoded.data);
    free(http->fields.data);
    free(http->held.data);
    free(http->body.data);
}

void faden__http_hang_up(faden_http *http)
{
    if (!http->reply.cancels_on_hangup)
        return;
    http->reply.was_hung_up = true;
    faden_scope_cancel(&http->grace);
}

bool faden__http_next_line(struct faden__text *lines, struct faden__text *name,
                           struct faden__text *value)
{
    if (lines->size == 0)
        return false;
    const char *line_feed = memchr(lines->data, '\n', lines->size);
    *name = (struct faden__text){lines->data, faden__http_span(lines->data, FADEN__HTTP_TOKEN)};
    *value = faden__text_between(name->data + name->size + strlen(": "), line_feed - 1);
    *lines = faden__text_between(line_feed + 1, lines->data + lines->size);
    return true;
}
