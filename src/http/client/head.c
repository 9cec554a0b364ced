#include "http/client/head.h"

#include "http/http1/head.h"

static int explain_end(const struct faden__response_head *head, ssize_t result)
{
    if (result < 0 && result != -FADEN_ETLS_TRUNCATED)
        return (int)result;
    return faden__response_has_begun(head) ? -FADEN_ETRUNCATED : -FADEN_EHTTP_NO_RESPONSE;
}

static int read_one(struct faden__response_head *head, faden_stream *stream, size_t limit)
{
    struct faden__http_head *parsed = &head->parsed;
    while (!parsed->complete) {
        if (parsed->size == limit)
            return -FADEN_EHTTP_HEAD_SIZE;
        char *input;
        ssize_t size = faden_stream_peek(stream, &input, 1);
        if (size <= 0)
            return explain_end(head, size);
        if (!faden__http_make_room_for_head(parsed, &head->text, limit))
            return -ENOMEM;
        faden_stream_consume(stream, faden__http_parse(parsed, input, (size_t)size));
    }
    return parsed->refusal;
}

int faden__response_head_read(struct faden__response_head *head, faden_stream *stream,
                              const faden_http_client_options *options)
{
    for (;;) {
        head->parsed =
            (struct faden__http_head){.max_fields = options->max_fields, .is_response = true};
        int error = read_one(head, stream, options->max_head - head->skipped);
        if (error < 0 || head->parsed.status >= 200 || head->parsed.status == 101)
            return error;
        head->skipped += head->parsed.size;
    }
}
