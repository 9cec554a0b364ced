/* An open WebSocket. All who use it share one worker, so nothing here needs a lock.
 *
 * The program's fibers read and write the stream themselves. A fiber of the connection's own, the
 * keeper, does what must happen when they do not, or what they must not wait for. */
#ifndef FADEN_HTTP_WEBSOCKET_CONNECTION_H
#define FADEN_HTTP_WEBSOCKET_CONNECTION_H

#include "base/list.h"
#include "http/websocket/frame.h"

#include <faden/fiber.h>
#include <faden/sync.h>
#include <faden/websocket.h>

/* What differs between a server's end and a client's. */
struct faden__ws_role {
    bool is_client;
    /* Told when the program gets a message to work on, and when it waits for the next. It may
     * be NULL. */
    void (*set_busy)(void *owner, bool is_busy);
    /* Give the stream back. */
    void (*release)(void *owner);
};

/* How far the keeper has got in asking whether the peer is still there. */
enum faden__ws_doubt {
    FADEN__WS_HEARD,
    FADEN__WS_PINGED,
    FADEN__WS_OVERDUE
};

struct faden_ws {
    faden_stream *stream;
    const struct faden__ws_role *role;
    void *owner;
    int worker;
    struct faden__list calls; /* in progress */
    bool is_busy;
    bool is_closing; /* which counts as busy */

    struct faden__ws_parser parser;
    bool input_is_over;
    int input_error; /* why; 0 for the peer's close frame */
    bool is_receiving;
    bool received_lately;

    int output_error;         /* what further messages fail with */
    struct faden__bytes owed; /* control frames that the stream has yet to get */
    bool is_unflushed;        /* the stream has output that no sender waits for */
    bool is_broken;           /* nothing more can be sent, not even those */
    unsigned char masks[16 * FADEN__WS_MASK_SIZE];
    size_t masks_left;

    faden_fiber *keeper;
    faden_scope *nap;    /* around all the keeper's waits; NULL unless it runs */
    bool keeper_dozes;   /* it must be told when a receive has ended */
    bool keeper_listens; /* it is reading the stream */
    faden_sem handover;  /* posted when it has stopped that for a receiver */
    bool has_news;       /* a message has come; the keeper notes the time, to spare the receiver */
    faden_time ping_interval;
    enum faden__ws_doubt doubt;
    faden_time doubt_grows; /* when, unless the peer is heard */

    char protocol[];
};

/* A call of the program's, which a failure of the connection ends by running out its scope. */
struct faden__ws_call {
    struct faden__link link;
    faden_scope scope;
};

static inline void faden__ws_begin_call(faden_ws *ws, struct faden__ws_call *call)
{
    faden_deadline(&call->scope, FADEN_FOREVER);
    faden__list_append(&ws->calls, &call->link);
}

static inline void faden__ws_end_call(faden_ws *ws, struct faden__ws_call *call)
{
    faden__list_remove(&ws->calls, &call->link);
    faden_scope_end(&call->scope);
}

static inline bool faden__ws_is_interruption(ssize_t result)
{
    return result == -ECANCELED || result == -ETIMEDOUT;
}

static inline void faden__ws_set_busy(faden_ws *ws, bool is_busy)
{
    if (ws->is_busy != is_busy && ws->role->set_busy)
        ws->role->set_busy(ws->owner, is_busy);
    ws->is_busy = is_busy;
}

/* connection.c */

/* Copy options, which may be NULL, and fill in the defaults. Returns 0 or -EINVAL. */
int faden__ws_settle_options(faden_ws_options *settled, const faden_ws_options *given);

/* Like faden__http_lists, for subprotocols, in which letter case matters. */
bool faden__ws_lists_exactly(const char *list, struct faden__text wanted);

/* Returns 0 or -ENOMEM. */
int faden__ws_new(faden_ws **out, const struct faden__ws_role *role,
                  const faden_ws_options *options, struct faden__text protocol);

/* Start on a stream whose handshake is done. Returns 0, or an error with nothing released. */
int faden__ws_start(faden_ws *ws, faden_stream *stream, void *owner);

/* ws may be NULL. Its keeper must not be running. */
void faden__ws_free(faden_ws *ws);

/* Give up the connection, and end the calls in progress with error. */
void faden__ws_fail(faden_ws *ws, int error);

/* receive.c */

/* Wait for input, and act on it if it is of a control frame. Returns 0, an error, or -EAGAIN if a
 * message is next. */
int faden__ws_listen(faden_ws *ws);

/* send.c */

/* Have a control frame sent soon, unless a close frame has been. Does not park. */
void faden__ws_owe(faden_ws *ws, enum faden__ws_opcode opcode, struct faden__text payload);
void faden__ws_owe_close(faden_ws *ws, int code, struct faden__text reason);

static inline bool faden__ws_has_output(const faden_ws *ws)
{
    return !ws->is_broken && (ws->owed.size > 0 || ws->is_unflushed);
}

/* Send the control frames that are owed, and all else that is buffered. Returns 0 or an error. */
int faden__ws_flush(faden_ws *ws);

/* keeper.c */

/* The keeper's body. It runs until it is cancelled or has nothing left to do. */
int faden__ws_keep(void *arg);

/* Note a sign of life. */
void faden__ws_hear(faden_ws *ws);

/* Have the keeper stop waiting, and look at what there is to do. */
static inline void faden__ws_rouse(faden_ws *ws)
{
    if (ws->nap)
        faden_scope_reset(ws->nap, 0);
}

#endif
