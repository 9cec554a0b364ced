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
    http->request_trailers.size = 0;
    http->reply_trailers.size = 0;
}

struct faden__http_block {
    struct faden__http_block *next;
    max_align_t memory[];
};

void *faden__http_allocate(faden_http *http, size_t size)
{
    struct faden__http_block *block = malloc(sizeof *block + size);
    if (!block)
        return NULL;
    block->next = http->blocks;
    http->blocks = block;
    return block->memory;
}

static void free_blocks(faden_http *http)
{
    while (http->blocks) {
        struct faden__http_block *block = http->blocks;
        http->blocks = block->next;
        free(block);
    }
}

void faden__http_exchange_trim(faden_http *http)
{
    free_blocks(http);
    faden__bytes_trim(&http->decoded);
    faden__bytes_trim(&http->body);
    faden__bytes_trim(&http->fields);
    faden__bytes_trim(&http->held);
    faden__bytes_trim(&http->request_trailers);
    faden__bytes_trim(&http->reply_trailers);
}

void faden__http_exchange_free(faden_http *http)
{
    free_blocks(http);
    free(http->decoded.data);
    free(http->fields.data);
    free(http->held.data);
    free(http->body.data);
    free(http->request_trailers.data);
    free(http->reply_trailers.data);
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
