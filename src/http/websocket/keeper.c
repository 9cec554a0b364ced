/* The keeper sends pings and pongs, and what an interrupted sender left. It also reads control
 * frames for a program that only sends, or is long busy with one message.
 *
 * A receiver never sends, since the peer may take no more until it has been read from. */
#include "base/clock.h"
#include "http/websocket/connection.h"

/* How long the program may stay away from faden_ws_recv before the keeper reads in its place. */
#define PATIENCE (250 * FADEN_MS)
/* If this process has been held up, the pong may be waiting to be read. */
#define SECOND_LOOK (20 * FADEN_MS)

static void set_doubt(faden_ws *ws, enum faden__ws_doubt doubt, faden_time duration)
{
    ws->doubt = doubt;
    ws->doubt_grows = faden__time_add(faden_now(), duration);
}

void faden__ws_hear(faden_ws *ws)
{
    ws->has_news = false;
    set_doubt(ws, FADEN__WS_HEARD, ws->ping_interval);
}

static void grow_doubt(faden_ws *ws)
{
    switch (ws->doubt) {
    case FADEN__WS_HEARD:
        faden__ws_owe(ws, FADEN__WS_PING, FADEN__LITERAL(""));
        set_doubt(ws, FADEN__WS_PINGED, ws->ping_interval);
        break;
    case FADEN__WS_PINGED:
        set_doubt(ws, FADEN__WS_OVERDUE, SECOND_LOOK);
        break;
    case FADEN__WS_OVERDUE:
        faden__ws_fail(ws, -FADEN_EWS_SILENT);
        break;
    }
}

static void send_output(faden_ws *ws)
{
    int error = faden__ws_flush(ws);
    if (error == 0 || error == -ECANCELED || (error == -ETIMEDOUT && faden_scope_expired(ws->nap)))
        return;
    if (error != -EPIPE && error != -ECONNRESET) {
        faden__ws_fail(ws, error);
        return;
    }
    /* A peer that has gone may have left last words. */
    ws->is_broken = true;
    ws->output_error = -EPIPE;
}

static void doze(faden_ws *ws)
{
    ws->keeper_dozes = true;
    faden_sleep(FADEN_FOREVER);
    ws->keeper_dozes = false;
}

static void listen_in(faden_ws *ws)
{
    ws->keeper_listens = true;
    int result = faden__ws_listen(ws);
    ws->keeper_listens = false;
    /* No pong can get past an unread message. Then it must be enough that the ping has left. */
    if (ws->is_receiving)
        faden_sem_post(&ws->handover, 1);
    else if (result == -EAGAIN && ws->doubt != FADEN__WS_HEARD)
        faden__ws_hear(ws);
    else if (result == -EAGAIN)
        doze(ws);
}

/* Do one thing, or wait, until the nap ends. */
static void take_turn(faden_ws *ws)
{
    faden_time left = ws->doubt_grows - faden_now();
    faden_scope_reset(ws->nap, ws->doubt_grows == FADEN_FOREVER ? FADEN_FOREVER : left);
    if (faden__ws_has_output(ws)) {
        send_output(ws);
    } else if (ws->received_lately) {
        ws->received_lately = false;
        faden_sleep(faden__earlier(PATIENCE, ws->ping_interval / 4));
    } else if (ws->is_receiving) {
        doze(ws);
    } else {
        listen_in(ws);
    }
}

int faden__ws_keep(void *arg)
{
    faden_ws *ws = arg;
    faden_scope nap;
    faden_deadline(&nap, FADEN_FOREVER);
    ws->nap = &nap;
    while (faden_status() != -ECANCELED && (!ws->input_is_over || faden__ws_has_output(ws))) {
        if (ws->has_news)
            faden__ws_hear(ws);
        else if (faden_now() >= ws->doubt_grows)
            grow_doubt(ws);
        else
            take_turn(ws);
    }
    /* Both ends have had their last word. A browser reports the close only once it sees this. */
    if (ws->input_is_over && !ws->is_broken && !ws->role->is_client)
        (void)faden_stream_shutdown(ws->stream);
    ws->nap = NULL;
    faden_scope_end(&nap);
    return 0;
}
