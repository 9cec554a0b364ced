/* Reading the body of a response. */
#include "http/client/body.h"

#include "http/client/gunzip.h"

static faden_stream *stream_of(const faden_http_response *response)
{
    return response->slot->connection.stream;
}

static bool has_input(const faden_http_response *response)
{
    char *input;
    return faden_stream_peek(stream_of(response), &input, 0) > 0;
}

/* Put a failure of the decoder in the client's terms. */
static int explain(const faden_http_response *response, int error)
{
    if (response->upload.failure < 0)
        return response->upload.failure;
    if (error == -FADEN_ETLS_TRUNCATED && !response->ends_at_close)
        return -FADEN_ETRUNCATED;
    return error == -EBADMSG ? -FADEN_EHTTP_CHUNK : error;
}

/* Take the framing that has arrived, so that the end is seen together with the last data. */
static void look_ahead(faden_http_response *response)
{
    int error = faden__decoder_find_data(&response->decoder, stream_of(response), false);
    if (error < 0 || faden__response_has_ended(response))
        faden__response_settle(response, error < 0 ? explain(response, error) : 0);
}

/* Read the body as it comes. Only a failure that is the caller's own is not remembered. */
static ssize_t read_raw(void *arg, void *buf, size_t size)
{
    faden_http_response *response = arg;
    if (response->error < 0 || faden__response_has_ended(response))
        return response->error;

    /* Most small bodies arrive with the head, and need neither a scope nor the clock. */
    faden_scope progress;
    if (response->decoder.unread == 0 || !has_input(response))
        faden__upload_watch(&response->upload, &progress,
                            response->client->options.progress_timeout);
    ssize_t got = faden__decoder_read(&response->decoder, stream_of(response), buf, size);
    faden__upload_unwatch(&response->upload);

    if (got == -FADEN_ETRUNCATED && response->ends_at_close && response->upload.failure == 0)
        got = (ssize_t)(response->decoder.unread = 0);
    if (got >= 0) {
        look_ahead(response);
        return got;
    }
    if (got == faden_status())
        return got;
    faden__response_settle(response, explain(response, (int)got));
    return response->error;
}

static int refuse(faden_http_response *response, int error)
{
    faden__response_settle(response, error);
    return error;
}

ssize_t faden_http_response_read(faden_http_response *response, void *buf, size_t size)
{
    if (response->error < 0 || size == 0)
        return response->error;
    if (faden_http_response_length(response) > response->client->options.max_body)
        return refuse(response, -EMSGSIZE);

    ssize_t got = response->gunzip
                      ? faden__gunzip_read(response->gunzip, buf, size, read_raw, response)
                      : read_raw(response, buf, size);
    if (got > response->allowance)
        return refuse(response, -EMSGSIZE);
    if (got < 0)
        return got == faden_status() ? got : refuse(response, (int)got);
    response->allowance -= got;
    return got;
}

ssize_t faden_http_response_read_all(faden_http_response *response, void *buf, size_t size)
{
    size_t total = 0;
    ssize_t got = 1;
    while (total < size &&
           (got = faden_http_response_read(response, (char *)buf + total, size - total)) > 0)
        total += (size_t)got;

    char excess; /* only a read can tell whether more follows */
    if (got > 0 && (got = faden_http_response_read(response, &excess, 1)) > 0)
        return refuse(response, -EMSGSIZE);
    return got < 0 ? got : (ssize_t)total;
}

int faden__response_is_ready(faden_http_response *response)
{
    if (response->error == 0 && !faden__response_has_ended(response))
        look_ahead(response);
    if (response->error < 0 || faden__response_has_ended(response))
        return response->error < 0 ? response->error : 1;
    return has_input(response);
}
