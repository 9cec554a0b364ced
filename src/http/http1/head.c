#include "http/http1/head.h"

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
