#include "http/client/upload.h"

#include "http/http1/chunked.h"

#include <faden/io.h>

#include <stdlib.h>

enum {
    /* A socket takes this much at once, whether or not the server reads. */
    MAX_SHORT_BODY = 16 * 1024,
    PIECE = 64 * 1024
};

/* A server that has stopped listening may have responded, so reading must tell what happened. */
static int unless_server_left(int error)
{
    return error == -EPIPE || error == -ECONNRESET ? 0 : error;
}

static int put(const struct faden__upload *upload, struct faden__text text)
{
    ssize_t result = faden_stream_write(upload->connection->stream, text.data, text.size);
    return result < 0 ? (int)result : 0;
}

static int put_trailers(const struct faden__upload *upload)
{
    const struct faden__source *body = &upload->body;
    const char *name;
    const char *value;
    ssize_t result = 0;
    for (size_t cursor = 0; result >= 0 && body->next_trailer &&
                            body->next_trailer(body->arg, &cursor, &name, &value);)
        result = faden_stream_printf(upload->connection->stream, "%s: %s\r\n", name, value);
    return result < 0 ? (int)result : 0;
}

static int put_chunk(const struct faden__upload *upload, struct faden__text data)
{
    char line[FADEN__CHUNK_LINE_SIZE];
    int error = put(upload, faden__text_between(line, faden__put_chunk_line(line, data.size)));
    if (error == 0)
        error = data.size > 0 ? put(upload, data) : put_trailers(upload);
    return error < 0 ? error : put(upload, FADEN__CHUNK_TAIL);
}

/* Each piece goes at once: the source may wait for the server's answer to it. */
static int send_piece(const struct faden__upload *upload, struct faden__text piece)
{
    int error = upload->body.size < 0 ? put_chunk(upload, piece) : put(upload, piece);
    if (error == 0)
        error = faden_stream_flush(upload->connection->stream);
    if (error == 0)
        faden__upload_note_progress(upload);
    return error;
}

/* How much to send next. */
static size_t piece_size(const struct faden__source *body, int64_t sent)
{
    return body->size < 0 || body->size - sent > PIECE ? PIECE : (size_t)(body->size - sent);
}

static int send_pieces(struct faden__upload *upload, char *buffer)
{
    const struct faden__source *body = &upload->body;
    for (int64_t sent = 0; sent != body->size;) {
        ssize_t size = (ssize_t)piece_size(body, sent);
        if (body->read)
            size = body->read(body->arg, buffer, (size_t)size);
        if (size < 0 || (size == 0 && body->size >= 0))
            return size < 0 ? (int)size : -ENODATA;
        struct faden__text piece = {buffer ?: body->bytes + sent, (size_t)size};
        int error = send_piece(upload, piece);
        if (error < 0)
            return unless_server_left(error);
        if (size == 0) /* an empty chunk is the last */
            break;
        sent += size;
    }
    upload->is_whole = true;
    return 0;
}

static int run_sender(void *arg)
{
    struct faden__upload *upload = arg;
    char *buffer = upload->body.read ? malloc(piece_size(&upload->body, 0)) : NULL;
    int failure = upload->body.read && !buffer ? -ENOMEM : send_pieces(upload, buffer);
    free(buffer);
    if (failure < 0 && faden_status() == 0 && !upload->is_refused) {
        upload->failure = failure;
        faden_shutdown(upload->connection->fd, SHUT_RDWR);
    }
    upload->is_over = true;
    return 0;
}

int faden__upload_start(struct faden__upload *upload, const struct faden__connection *connection,
                        const struct faden__request *request)
{
    static const faden_spawn_options options = {.name = "http upload"};
    const struct faden__source *body = &request->body;
    bool is_short = !body->read && body->size <= MAX_SHORT_BODY;
    upload->connection = connection;
    upload->body = *body;
    upload->failure = 0;
    upload->is_over = true;

    int error = put(upload, faden__bytes_text(&request->head));
    if (error == 0 && is_short && body->size > 0)
        error = put(upload, (struct faden__text){body->bytes, (size_t)body->size});
    if (error == 0)
        error = faden_stream_flush(connection->stream);
    upload->is_whole = error == 0 && is_short;
    if (error == 0 && !is_short) {
        error = faden_spawn_with(&upload->sender, &options, run_sender, upload);
        upload->is_over = error < 0;
    }
    return unless_server_left(error);
}

void faden__upload_watch(struct faden__upload *upload, faden_scope *scope, faden_time patience)
{
    if (patience == FADEN_FOREVER)
        return;
    faden_timeout(scope, patience);
    upload->watcher = scope;
    upload->patience = patience;
}

void faden__upload_note_progress(const struct faden__upload *upload)
{
    if (upload->watcher)
        faden_scope_reset(upload->watcher, upload->patience);
}

void faden__upload_unwatch(struct faden__upload *upload)
{
    if (upload->watcher)
        faden_scope_end(upload->watcher);
    upload->watcher = NULL;
}

void faden__upload_end(struct faden__upload *upload, faden_time patience)
{
    if (!upload->sender)
        return;
    if (patience == 0) {
        faden_cancel(upload->sender);
        faden_join(upload->sender);
    } else {
        faden_scope stall;
        faden__upload_watch(upload, &stall, patience);
        faden_join(upload->sender);
        faden__upload_unwatch(upload);
    }
    upload->sender = NULL;
}
