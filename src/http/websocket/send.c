/* Sending. Each frame enters the stream's buffer in one step, so no other can come between its
 * parts, and no interruption can leave half of one. */
#include "http/websocket/connection.h"

#include <faden/random.h>

enum {
    /* Past this many bytes of pongs that a peer does not take, the older ones are dropped. */
    MAX_OWED = 4096
};

/* Write a frame, masked if this end is the client's. Returns its size, or an error. */
static ssize_t put_frame(faden_ws *ws, char *out, enum faden__ws_opcode opcode,
                         struct faden__text payload)
{
    if (!ws->role->is_client)
        return faden__ws_put_frame(out, opcode, payload, NULL) - out;
    if (ws->masks_left == 0) {
        int error = faden_random(ws->masks, sizeof ws->masks);
        if (error < 0)
            return error;
        ws->masks_left = sizeof ws->masks;
    }
    ws->masks_left -= FADEN__WS_MASK_SIZE;
    return faden__ws_put_frame(out, opcode, payload, ws->masks + ws->masks_left) - out;
}

void faden__ws_owe(faden_ws *ws, enum faden__ws_opcode opcode, struct faden__text payload)
{
    if (ws->output_error < 0)
        return;
    if (ws->owed.size > MAX_OWED)
        ws->owed.size = 0;
    char *room = faden__bytes_room(&ws->owed, FADEN__WS_MAX_HEADER + payload.size);
    ssize_t size = room ? put_frame(ws, room, opcode, payload) : -ENOMEM;
    if (size < 0)
        faden__ws_fail(ws, (int)size);
    else
        ws->owed.size += (size_t)size;
    faden__ws_rouse(ws);
}

void faden__ws_owe_close(faden_ws *ws, int code, struct faden__text reason)
{
    char payload[FADEN__WS_MAX_CONTROL] = {(char)(code >> 8), (char)code};
    const char *end =
        code == FADEN_WS_NO_CODE ? payload : faden__put(payload + FADEN__WS_CODE_SIZE, reason);
    faden__ws_owe(ws, FADEN__WS_CLOSE, faden__text_between(payload, end));
    if (ws->output_error == 0)
        ws->output_error = -EPIPE;
}

/* Pass the owed frames to the stream, and get room for size bytes after them. */
static int make_room(faden_ws *ws, char **room, size_t size)
{
    ssize_t available;
    do /* more may become owed while it parks */
        available = faden_stream_reserve(ws->stream, room, ws->owed.size + size);
    while (available >= 0 && (size_t)available < ws->owed.size + size);
    if (available < 0 || ws->owed.size == 0)
        return available < 0 ? (int)available : 0;

    *room = faden__put(*room, faden__bytes_text(&ws->owed));
    faden_stream_commit(ws->stream, ws->owed.size);
    ws->owed.size = 0;
    ws->is_unflushed = true;
    return 0;
}

int faden__ws_flush(faden_ws *ws)
{
    char *room;
    int error = ws->owed.size > 0 ? make_room(ws, &room, 0) : 0;
    if (error == 0)
        error = faden_stream_flush(ws->stream);
    if (error == 0)
        ws->is_unflushed = false;
    return error;
}

/* What the program asks to have sent. It may have to cross to the connection's worker. */
struct order {
    faden_ws *ws;
    enum faden__ws_opcode opcode;
    struct faden__text payload;
    int code;
};

static int put_message(faden_ws *ws, const struct order *order)
{
    char *room;
    int error = ws->is_unflushed ? faden__ws_flush(ws) : 0;
    if (error == 0)
        error = make_room(ws, &room, FADEN__WS_MAX_HEADER + order->payload.size);
    if (error != 0 || ws->output_error < 0)
        return ws->output_error < 0 ? ws->output_error : error;
    ssize_t size = put_frame(ws, room, order->opcode, order->payload);
    if (size < 0)
        return (int)size;
    faden_stream_commit(ws->stream, (size_t)size);
    return 0;
}

static int finish_message(faden_ws *ws)
{
    int error = faden__ws_flush(ws);
    if (!faden__ws_is_interruption(error))
        return error;
    if (ws->is_broken)
        return ws->output_error;
    ws->is_unflushed = true;
    faden__ws_rouse(ws);
    return 0;
}

static int send_message(void *arg)
{
    const struct order *order = arg;
    faden_ws *ws = order->ws;
    if (ws->output_error < 0)
        return ws->output_error;
    struct faden__ws_call call;
    faden__ws_begin_call(ws, &call);
    int error = put_message(ws, order);
    if (error == 0)
        error = finish_message(ws);
    faden__ws_end_call(ws, &call);
    return error;
}

static int send_close(void *arg)
{
    const struct order *order = arg;
    faden__ws_owe_close(order->ws, order->code, order->payload);
    return order->ws->output_error == -ENOMEM ? -ENOMEM : 0;
}

static int carry_out(faden_fn *send, struct order *order)
{
    if (faden_worker_index() == order->ws->worker)
        return send(order);
    const faden_spawn_options options = {.name = "websocket sender",
                                         .worker = FADEN_WORKER(order->ws->worker)};
    faden_fiber *sender;
    int result = faden_spawn_with(&sender, &options, send, order);
    if (result == 0)
        result = faden_join(sender);
    /* A join passes on the caller's deadline as a cancel. */
    return result == -ECANCELED && faden_status() < 0 ? faden_status() : result;
}

int faden_ws_send(faden_ws *ws, enum faden_ws_type type, const void *data, size_t size)
{
    struct order order = {ws, (enum faden__ws_opcode)type, {size > 0 ? data : "", size}, 0};
    if (type != FADEN_WS_TEXT && type != FADEN_WS_BINARY)
        return -EINVAL;
    if (size > SIZE_MAX / 2)
        return -ENOMEM;
    if (type == FADEN_WS_TEXT && !faden__is_utf8(order.payload))
        return -EILSEQ;
    int error = faden_status();
    return error < 0 ? error : carry_out(send_message, &order);
}

int faden_ws_shutdown(faden_ws *ws, int code, const char *reason)
{
    struct order order = {ws, FADEN__WS_CLOSE, faden__text_of(reason ? reason : ""), code};
    if (code == 0 || code == FADEN_WS_NORMAL)
        order.code = faden_status() == -ECANCELED ? FADEN_WS_GOING_AWAY : FADEN_WS_NORMAL;
    if (!faden__ws_is_code(order.code) || !faden__is_utf8(order.payload) ||
        order.payload.size > FADEN__WS_MAX_CONTROL - FADEN__WS_CODE_SIZE)
        return -EINVAL;
    return carry_out(send_close, &order);
}
