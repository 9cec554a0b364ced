#include "http/server/answer.h"

#include "http/server/log.h"
#include "http/server/output.h"
#include "http/server/reply.h"
#include "http/server/request.h"
#include "http/server/route.h"

/* The status that answers a request whose body could not be read. */
static int status_for_body(int error)
{
    if (error == -EMSGSIZE)
        return 413;
    if (error == -ENOMEM)
        return 503;
    return error == -ETIMEDOUT ? 408 : 400;
}

/* Only a file that the client asked for is the client's problem, and not, say, a missing socket. */
static int status_for(const faden_http *http, int error)
{
    bool is_the_files = error == http->request.file_error;
    if (error == http->request.upstream_error && error != -ECANCELED && error != -ETIMEDOUT)
        return 502;
    switch (error) {
    case -EACCES:
        return is_the_files ? 403 : 500;
    case -ENOENT:
        return is_the_files ? 404 : 500;
    case -EMEDIUMTYPE:
        return http->request.has_wrong_type ? 415 : 500;
    case -ECANCELED:
        return 503;
    case -ETIMEDOUT:
        return 504;
    default:
        return 500;
    }
}

/* An error reply that must take the place of the handler's. A status of 0 means none. */
struct failure {
    int status;
    int error;
    bool is_the_clients;
};

static inline struct failure judge(const faden_http *http, int result)
{
    const struct faden__http_reply *reply = &http->reply;
    int body_error = http->request.body_error;
    if (reply->is_endless && result == -ECANCELED) /* a shutdown is its ordinary end */
        result = 0;
    if (result == http->request.answered_error)
        result = 0;
    if (faden__http_body_is_shut(http))
        return (struct failure){0};
    if (body_error < 0 && (result < 0 || reply->status < 400))
        return (struct failure){status_for_body(body_error), body_error, true};
    if (result >= 0 && reply->written < reply->length && faden__http_reply_has_body(http))
        result = -ENODATA;
    if (result >= 0)
        return (struct failure){0};
    int status = status_for(http, result);
    bool has_left = reply->was_hung_up || http->output_error < 0;
    return (struct failure){status, result, status < 500 || has_left};
}

int faden_http_dispatch(faden_http *http)
{
    if (http->request.is_in_route || http->reply.is_handled)
        return -EALREADY;
    http->request.is_in_route = true;
    int result = faden__http_route(http);
    http->request.is_in_route = false;
    http->reply.result = result;
    /* A middleware may write its own error, and then the server never sees the failure. */
    if (http->options->middleware && !faden__http_head_is_sent(http) &&
        judge(http, result).status != 0)
        faden__http_drop_success_fields(http);
    return result;
}

int faden_http_status(faden_http *http)
{
    int failure = faden__http_head_is_sent(http) ? 0 : judge(http, http->reply.result).status;
    return failure != 0 ? failure : http->reply.status;
}

int faden_http_cancel_on_hangup(faden_http *http)
{
    if (http->reply.stage == FADEN__REPLY_TAKEN_OVER || http->reply.is_handled)
        return -EALREADY;
    http->reply.cancels_on_hangup = true;
    int error = http->wire->watch_for_hangup(http);
    http->reply.cancels_on_hangup = error == 0;
    return error;
}

void faden_http_cancel_on_shutdown(faden_http *http)
{
    if (http->reply.is_handled)
        return;
    http->reply.waives_grace = true;
    faden_scope_reset(&http->grace, 0);
}

/* What the handler did to the grace must not touch its reply, the logs or the next request. */
static void restore_grace(faden_http *http)
{
    struct faden__http_reply *reply = &http->reply;
    reply->cancels_on_hangup = false;
    reply->is_handled = true;
    if (reply->was_hung_up) {
        faden_scope_end(&http->grace);
        faden_grace(&http->grace, faden__http_grace_left(http->connection->service));
    } else if (reply->waives_grace) {
        reply->closes |= faden_scope_expired(&http->grace);
        faden_scope_reset(&http->grace, faden__http_grace_left(http->connection->service));
    }
}

/* A log that parks would lose its line in a fiber whose grace is over. */
static void spare_time_for_log(faden_http *http)
{
    if (!faden_scope_expired(&http->grace))
        return;
    http->reply.closes = true;
    faden_scope_reset(&http->grace, FADEN__HTTP_LAST_WORD);
}

/* Returns the status of the error that must take the place of the handler's reply, or 0. */
static int run_handler(faden_http *http)
{
    const faden_http_options *options = http->options;
    struct faden__http_reply *reply = &http->reply;
    http->in_handler = true;
    int result = options->middleware ? options->middleware(http, options->middleware_arg)
                                     : faden_http_dispatch(http);
    if (reply->clean_up)
        reply->clean_up(reply->clean_up_arg, result);
    http->in_handler = false;
    restore_grace(http);
    reply->result = result;

    struct failure failure = judge(http, result);
    reply->error = reply->was_hung_up ? -ECONNRESET : failure.error;
    if (failure.status != 0 && !failure.is_the_clients && options->log_error) {
        spare_time_for_log(http);
        options->log_error(http, failure.error, options->log_arg);
    }
    return failure.status;
}

/* Finish the reply, or put an error in its place. False if the client cannot get all of it. */
static bool complete_reply(faden_http *http, int failure)
{
    if (failure != 0 && faden__http_head_is_sent(http))
        return false;
    if (failure != 0)
        faden__http_replace_reply(http, failure);
    if (failure == 503 && !http->reply.was_hung_up) /* the grace may be over */
        http->reply.closes = true;
    return faden__http_send_rest(http) == 0;
}

bool faden__http_answer(faden_http *http, int refusal)
{
    struct faden__http_reply *reply = &http->reply;
    if (http->options->on_finish)
        http->request.started = faden_now();
    if (refusal == 0)
        refusal = faden__http_admit(http);
    reply->closes |= refusal != 0;
    reply->is_handled = refusal != 0;
    reply->is_whole = complete_reply(http, refusal != 0 ? refusal : run_handler(http));
    return reply->is_whole;
}

static void tell_outcome(faden_http *http)
{
    const struct faden__http_reply *reply = &http->reply;
    const faden_http_outcome outcome = {
        .peer = faden_http_peer(http),
        .received = http->request.received,
        .sent = faden__http_reply_has_body(http) ? reply->written : 0,
        .duration = faden_now() - http->request.started,
        .status = reply->status,
        .error = reply->error < 0 ? reply->error : http->output_error,
        .is_whole = reply->is_whole && http->output_error == 0,
    };
    http->options->on_finish(http->request.is_admitted ? http : NULL, &outcome,
                             http->options->log_arg);
}

void faden__http_report(faden_http *http)
{
    const faden_http_options *options = http->options;
    spare_time_for_log(http);
    /* The client is not to wait for a log. And only sending shows whether the reply is whole. */
    if (http->output_error == 0 && (options->on_finish || !http->reply.has_courier)) {
        /* A handler that took over may have shut down the stream, as a WebSocket does. */
        if (faden__http_drain(http) == -EPIPE && http->reply.stage == FADEN__REPLY_TAKEN_OVER)
            http->output_error = 0;
        spare_time_for_log(http);
    }
    http->in_handler = true;
    if (options->log)
        faden__http_log(http);
    if (options->on_finish)
        tell_outcome(http);
    http->in_handler = false;
}
