#include "http/http1/head.h"

bool faden__http_make_room_for_head(struct faden__http_head *head, struct faden__bytes *text,
                                    size_t limit)
{
    if (!faden__bytes_room(text, head->size))
        return false;
    head->text = text->data;
    head->capacity = text->capacity < limit ? text->capacity : limit;
    return true;
}

void faden__http_fill_request(struct faden__http_request *request,
                              const struct faden__http_head *head)
{
    if (head->target == 0)
        return;
    request->method = head->text + head->method;
    request->coded_target = (struct faden__text){head->text + head->target, head->target_size};
    request->version = head->text + head->target + head->target_size + 1;
    request->head_size = head->size;
    request->has_fields = head->complete && head->refusal == 0;
    if (!request->has_fields)
        return;
    request->length = head->chunked ? -1 : head->length;
    request->unread = head->length;
    request->body_has_ended = request->length == 0;
    request->owes_continue = head->expects_continue && !request->body_has_ended;
}
