/* From a request's parsed head to its exchange. */
#ifndef FADEN_HTTP_HTTP1_HEAD_H
#define FADEN_HTTP_HTTP1_HEAD_H

#include "http/exchange.h"
#include "http/http1/parser.h"

/* Give a head room for more input in text, up to limit bytes in all. False without memory. */
static inline bool faden__http_make_room_for_head(struct faden__http_head *head,
                                                  struct faden__bytes *text, size_t limit)
{
    if (!faden__bytes_room(text, head->size))
        return false;
    head->text = text->data;
    head->capacity = text->capacity < limit ? text->capacity : limit;
    return true;
}

/* Fill in a request from its head, which may have been refused or be unfinished. */
void faden__http_fill_request(struct faden__http_request *request,
                              const struct faden__http_head *head);

#endif
