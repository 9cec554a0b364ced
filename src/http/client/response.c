/* Getting a response, what its head tells, and closing it. */
#include "http/client/response.h"

#include "http/client/gunzip.h"
#include "http/trailers.h"

#include <stdlib.h>

/* How long to go on with a request's body after the response, while the server takes none of it. */
#define AFTERTHOUGHT FADEN_SEC

/* RFC 9112, section 6.3 */
static void choose_framing(faden_http_response *response, const struct faden__request *request)
{
    const struct faden__http_head *head = &response->head.parsed;
    response->is_last = head->asks_close || request->asks_close || head->status == 101 ||
                        (head->is_http_1_0 && !head->asks_keep_alive);
    /* A server that announces a body for a 204 may send it, just as the next request goes out. */
    response->is_last |= head->status == 204 && (head->length > 0 || head->chunked);
    if (head->status == 101 || head->status == 204 || head->status == 304 ||
        strcmp(request->method, "HEAD") == 0)
        return;

    response->length = head->has_length ? head->length : -1;
    response->ends_at_close = !head->has_length && !head->chunked;
    response->is_last |= response->ends_at_close;
    response->decoder = (struct faden__decoder){
        .chunks.is_lenient = true,
        .unread = response->ends_at_close ? INT64_MAX : head->length,
        .allowance = INT64_MAX,
        .is_chunked = head->chunked,
        .trailers = &response->trailers,
    };
}

/* The connection is closed if this fails. */
static int converse(faden_http_response *response, const struct faden__request *request)
{
    const faden_http_client *client = response->client;
    struct faden__connection *connection = &response->slot->connection;
    struct faden__upload *upload = &response->upload;
    int error = 0;
    if (!connection->stream) {
        error = faden__connection_open(connection, client, &request->url);
        faden__upload_note_progress(upload);
    }
    if (error == 0)
        error = faden__upload_start(upload, connection, request);
    if (error == 0)
        error = faden__response_head_read(&response->head, connection->stream, &client->options);
    if (error == 0 && response->head.parsed.status == 101 && !request->asks_upgrade)
        error = -FADEN_EHTTP_STATUS_LINE;

    if (error < 0 || upload->is_over || response->head.parsed.status == 101)
        faden__upload_end(upload, 0);
    if (error < 0)
        faden__connection_abort(connection);
    return error < 0 && upload->failure < 0 ? upload->failure : error;
}

/* Whether a connection that was kept may have been closed by the server before it saw the request.
 */
static bool found_it_closed(const faden_http_response *response, int error)
{
    return (error == -FADEN_EHTTP_NO_RESPONSE || error == -ECONNRESET || error == -EPIPE) &&
           !faden__response_has_begun(&response->head);
}

static int get(faden_http_response *response, const struct faden__request *request)
{
    int error = faden_status();
    if (error == 0)
        error = faden__pool_take(response->client->pool, &request->url, &response->slot);
    if (error < 0)
        return error;
    if (response->client->options.max_connections != SIZE_MAX) /* it may have waited its turn */
        faden__upload_note_progress(&response->upload);

    bool was_kept = faden__connection_is_quiet(&response->slot->connection);
    if (!was_kept)
        faden__connection_close(&response->slot->connection);
    error = converse(response, request);
    if (was_kept && found_it_closed(response, error) && faden__request_can_repeat(request))
        error = faden__source_rewind(&request->body) ?: converse(response, request);
    return error;
}

int faden__response_get(faden_http_response **out, const struct faden__request *request,
                        const char *url)
{
    const faden_http_client_options *options = &request->client->options;
    size_t url_size = strlen(url) + 1;
    faden_http_response *response = malloc(sizeof *response + url_size);
    if (!response)
        return -ENOMEM;
    *response = (faden_http_response){.client = request->client, .allowance = options->max_body};
    memcpy(response->url, url, url_size);

    faden_scope progress;
    faden__upload_watch(&response->upload, &progress, options->progress_timeout);
    int error = get(response, request);
    faden__upload_unwatch(&response->upload);
    if (error < 0) {
        faden_http_response_close(response);
        return error;
    }

    choose_framing(response, request);
    if (faden__response_has_ended(response) && response->head.parsed.status != 101)
        faden__response_settle(response, 0);
    *out = response;
    return 0;
}

static void give_back(faden_http_response *response)
{
    struct faden__connection *connection = &response->slot->connection;
    if (response->error < 0 || !faden__response_has_ended(response) || !response->upload.is_whole)
        faden__connection_abort(connection);
    else if (response->is_last || faden_stream_trim(connection->stream) == -EBUSY)
        faden__connection_close(connection);
    faden__pool_put(response->client->pool, response->slot);
    response->slot = NULL;
}

void faden__response_settle(faden_http_response *response, int error)
{
    response->error = error;
    if (!response->slot || (error == 0 && !response->upload.is_over))
        return;
    faden__upload_end(&response->upload, 0);
    give_back(response);
}

/* Drop what has arrived of the body, in case that is all of it. */
static void skip_buffered(faden_http_response *response)
{
    struct faden__decoder *decoder = &response->decoder;
    faden_stream *stream = response->slot->connection.stream;
    while (faden__decoder_find_data(decoder, stream, false) == 0 && decoder->unread > 0) {
        char *input;
        ssize_t size = faden_stream_peek(stream, &input, 0);
        if (size < decoder->unread)
            return;
        faden_stream_consume(stream, (size_t)decoder->unread);
        decoder->unread = 0;
    }
}

void faden_http_response_close(faden_http_response *response)
{
    if (!response)
        return;
    if (response->slot && !response->slot->connection.stream) {
        faden__pool_put(response->client->pool, response->slot);
    } else if (response->slot) {
        skip_buffered(response);
        bool is_accepted =
            response->head.parsed.status < 300 && faden__response_has_ended(response);
        faden__upload_end(&response->upload, is_accepted ? AFTERTHOUGHT : 0);
        give_back(response);
    }
    faden__gunzip_free(response->gunzip);
    free(response->trailers.data);
    free(response->head.text.data);
    free(response);
}

int faden_http_response_status(const faden_http_response *response)
{
    return response->head.parsed.status;
}

const char *faden_http_response_url(const faden_http_response *response)
{
    return response->url;
}

int64_t faden_http_response_length(const faden_http_response *response)
{
    return response->gunzip ? -1 : response->length;
}

bool faden_http_response_next_header(const faden_http_response *response, size_t *cursor,
                                     const char **name, const char **value)
{
    while (faden__http_next_field(&response->head.parsed, cursor, name, value))
        if (!response->gunzip ||
            !faden__http_lists("Content-Encoding, Content-Length", faden__text_of(*name)))
            return true;
    return false;
}

const char *faden_http_response_header(const faden_http_response *response, const char *name)
{
    struct faden__text wanted = faden__text_of(name);
    const char *found;
    const char *value;
    for (size_t cursor = 0; faden_http_response_next_header(response, &cursor, &found, &value);)
        if (faden__http_same(faden__text_of(found), wanted))
            return value;
    return NULL;
}

const char *faden_http_response_trailer(const faden_http_response *response, const char *name)
{
    return faden__response_has_ended(response) ? faden__trailers_find(&response->trailers, name)
                                               : NULL;
}

bool faden_http_response_next_trailer(const faden_http_response *response, size_t *cursor,
                                      const char **name, const char **value)
{
    return faden__response_has_ended(response) &&
           faden__trailers_next(&response->trailers, cursor, name, value);
}

int faden_http_response_take_over(faden_http_response *response, faden_stream **stream)
{
    if (response->head.parsed.status != 101)
        return -EINVAL;
    *stream = response->slot->connection.stream;
    return 0;
}
