/* Receiving messages, and acting on the control frames between them. */
#include "http/websocket/connection.h"

static void end_input(faden_ws *ws, int error, int answer)
{
    faden__ws_owe_close(ws, answer, FADEN__LITERAL(""));
    ws->input_is_over = true;
    ws->input_error = error;
    faden__ws_rouse(ws);
}

static int code_for(int error)
{
    switch (error) {
    case -EPROTO:
        return FADEN_WS_PROTOCOL_ERROR;
    case -EILSEQ:
        return FADEN_WS_BAD_DATA;
    case -EMSGSIZE:
        return FADEN_WS_TOO_BIG;
    default:
        return FADEN_WS_INTERNAL_ERROR;
    }
}

/* Parse up to one frame of the buffered input. Returns the type of a whole message, or 0. */
static int take_input(faden_ws *ws, struct faden__text input)
{
    struct faden__ws_parser *parser = &ws->parser;
    struct faden__text rest = input;
    int result = faden__ws_parse(parser, &rest);
    faden_stream_consume(ws->stream, input.size - rest.size);

    if (result == FADEN__WS_TEXT || result == FADEN__WS_BINARY) {
        ws->has_news = true;
        return result;
    }
    faden__ws_hear(ws);
    if (result == FADEN__WS_PING)
        faden__ws_owe(ws, FADEN__WS_PONG,
                      (struct faden__text){parser->control, parser->control_size});
    else if (result == FADEN__WS_CLOSE)
        end_input(ws, 0, faden__ws_parsed_code(parser));
    else if (result < 0)
        end_input(ws, result, code_for(result));
    return 0;
}

/* Returns 0 or an error. A transport that has timed out for good reports its end next. */
static int await_input(faden_ws *ws, struct faden__text *input)
{
    char *data;
    ssize_t size = faden_stream_peek(ws->stream, &data, 1);
    if (size > 0) {
        *input = (struct faden__text){data, (size_t)size};
        return 0;
    }
    int error = size < 0 ? (int)size : -FADEN_ETRUNCATED;
    if (!faden__ws_is_interruption(error))
        faden__ws_fail(ws, error);
    return error;
}

int faden__ws_listen(faden_ws *ws)
{
    struct faden__text input;
    int error = await_input(ws, &input);
    if (error < 0)
        return error;
    return faden__ws_control_is_next(&ws->parser, *input.data) ? take_input(ws, input) : -EAGAIN;
}

static int relieve_keeper(faden_ws *ws)
{
    int error = 0;
    while (ws->keeper_listens && error == 0) {
        faden__ws_rouse(ws);
        error = faden_sem_wait(&ws->handover);
    }
    /* A read would first flush this fiber's own output, unless the keeper has begun to. */
    return error == 0 && ws->is_unflushed ? faden_yield() : error;
}

static int receive(faden_ws *ws)
{
    int result = relieve_keeper(ws);
    while (result == 0 && !ws->input_is_over) {
        char *buffered;
        if (!ws->parser.unfinished && faden_stream_peek(ws->stream, &buffered, 0) == 0)
            faden__ws_set_busy(ws, ws->is_closing);
        struct faden__text input;
        result = await_input(ws, &input);
        if (result == 0)
            result = take_input(ws, input);
        if (result > 0 || ws->parser.unfinished)
            faden__ws_set_busy(ws, true);
    }
    return result <= 0 && ws->input_is_over ? ws->input_error : result;
}

int faden_ws_recv(faden_ws *ws, const char **data, size_t *size)
{
    struct faden__bytes *message = &ws->parser.message;
    if (faden_worker_index() != ws->worker)
        return -EPERM;
    if (ws->is_receiving)
        return -EBUSY;
    if (!ws->parser.unfinished)
        faden__bytes_trim(message);

    struct faden__ws_call call;
    faden__ws_begin_call(ws, &call);
    ws->is_receiving = true;
    int result = receive(ws);
    ws->is_receiving = false;
    faden__ws_end_call(ws, &call);

    ws->received_lately = true;
    if (ws->keeper_dozes)
        faden__ws_rouse(ws);
    *data = result > 0 ? message->data : "";
    *size = result > 0 ? message->size : 0;
    return result;
}

int faden_ws_peer_code(const faden_ws *ws, const char **reason)
{
    const struct faden__ws_parser *parser = &ws->parser;
    bool has_closed = ws->input_is_over && ws->input_error == 0;
    if (reason)
        *reason =
            has_closed && parser->control_size > 0 ? parser->control + FADEN__WS_CODE_SIZE : "";
    if (has_closed)
        return faden__ws_parsed_code(parser);
    return ws->input_is_over ? FADEN_WS_ABNORMAL : 0;
}
