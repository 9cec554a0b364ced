/* The start and the end of a connection, for server and client alike. */
#include "http/websocket/connection.h"

#include "base/reserved.h"

#include <stdlib.h>

/* How long the peer has to answer a close frame, and how long if the caller should be gone. */
#define CLOSING (10 * FADEN_SEC)
#define HASTY_CLOSING (250 * FADEN_MS)
/* How long to wait for the end of the stream after that, while nothing arrives. */
#define SILENT_LINGER FADEN_SEC

static bool is_list_of_tokens(const char *list)
{
    for (struct faden__text item; faden__http_next_item(&list, &item);)
        if (faden__http_span(item.data, FADEN__HTTP_TOKEN) != item.size)
            return false;
    return true;
}

int faden__ws_settle_options(faden_ws_options *settled, const faden_ws_options *given)
{
    *settled = given ? *given : (faden_ws_options){0};
    if (!settled->protocols)
        settled->protocols = "";
    if (!settled->origins)
        settled->origins = "";
    if (settled->max_message == 0)
        settled->max_message = (size_t)4 << 20;
    if (settled->ping_interval == 0)
        settled->ping_interval = 30 * FADEN_SEC;
    bool is_sound = settled->ping_interval > 0 && is_list_of_tokens(settled->protocols) &&
                    !FADEN__HAS_UNKNOWN_FIELDS(settled);
    return is_sound ? 0 : -EINVAL;
}

bool faden__ws_lists_exactly(const char *list, struct faden__text wanted)
{
    for (struct faden__text item; faden__http_next_item(&list, &item);)
        if (item.size == wanted.size && memcmp(item.data, wanted.data, item.size) == 0)
            return true;
    return false;
}

int faden__ws_new(faden_ws **out, const struct faden__ws_role *role,
                  const faden_ws_options *options, struct faden__text protocol)
{
    faden_ws *ws = malloc(sizeof *ws + protocol.size + 1);
    if (!ws)
        return -ENOMEM;
    *ws = (faden_ws){
        .role = role,
        .worker = faden_worker_index(),
        .is_busy = true,
        .parser = {.max_message = options->max_message, .expects_masks = !role->is_client},
        .received_lately = true,
        .ping_interval = options->ping_interval,
    };
    *faden__put(ws->protocol, protocol) = '\0';
    *out = ws;
    return 0;
}

int faden__ws_start(faden_ws *ws, faden_stream *stream, void *owner)
{
    static const faden_spawn_options keeper = {.name = "websocket keeper"};
    ws->stream = stream;
    ws->owner = owner;
    faden__ws_hear(ws);
    int error = faden_spawn_with(&ws->keeper, &keeper, faden__ws_keep, ws);
    if (error == 0)
        faden__ws_set_busy(ws, false);
    return error;
}

void faden__ws_free(faden_ws *ws)
{
    if (!ws)
        return;
    free(ws->parser.message.data);
    free(ws->owed.data);
    free(ws);
}

const char *faden_ws_protocol(const faden_ws *ws)
{
    return ws->protocol;
}

void faden__ws_fail(faden_ws *ws, int error)
{
    if (!ws->input_is_over)
        ws->input_error = error;
    if (ws->output_error == 0)
        ws->output_error = error == -FADEN_ETRUNCATED ? -EPIPE : error;
    ws->input_is_over = ws->is_broken = true;
    FADEN__EACH(link, &ws->calls)
        faden_scope_reset(&FADEN__CONTAINER(link, struct faden__ws_call, link)->scope, 0);
    faden__ws_rouse(ws);
}

/* Closing a socket with unread input resets it, which can destroy the close frame on its way. A
 * client also waits so that the server closes first, and keeps the port's TIME_WAIT. */
static void await_end_of_stream(faden_ws *ws)
{
    for (;;) {
        FADEN_TIMEOUT(SILENT_LINGER);
        char *input;
        ssize_t size = faden_stream_peek(ws->stream, &input, 1);
        if (size <= 0)
            return;
        faden_stream_consume(ws->stream, (size_t)size);
    }
}

static int part_with_peer(faden_ws *ws, faden_time limit)
{
    FADEN_SHIELD(HASTY_CLOSING);
    FADEN_TIMEOUT(limit);
    const char *data;
    size_t size;
    int result;
    do
        result = faden_ws_recv(ws, &data, &size);
    while (result > 0);

    /* Once the input is over, the keeper ends when it has sent what is owed. */
    if (!ws->input_is_over)
        faden_cancel(ws->keeper);
    faden_join(ws->keeper);
    if (result == 0 && faden__ws_has_output(ws))
        return faden_status() < 0 ? faden_status() : -ECANCELED;
    if (ws->input_is_over && !ws->is_broken && (result < 0 || ws->role->is_client))
        await_end_of_stream(ws);
    return result;
}

int faden_ws_close(faden_ws *ws, int code, const char *reason)
{
    if (!ws)
        return 0;
    if (faden_worker_index() != ws->worker)
        return -EPERM;
    bool is_hasty = faden_status() < 0;
    int error = faden_ws_shutdown(ws, code, reason);
    if (error < 0)
        faden__ws_owe_close(ws, FADEN_WS_INTERNAL_ERROR, FADEN__LITERAL(""));

    ws->is_closing = true;
    faden__ws_set_busy(ws, true);
    int result = part_with_peer(ws, is_hasty ? HASTY_CLOSING : CLOSING);
    ws->role->release(ws->owner);
    faden__ws_free(ws);
    return error < 0 ? error : result;
}
