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
    switch (error) {
    case -EACCES:
        return is_the_files ? 403 : 500;
    case -ENOENT:
        return is_the_files ? 404 : 500;
    case -ECANCELED:
        return 503;
    case -ETIMEDOUT:
        return 504;
    default:
        return 500;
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
    const struct faden__http_reply *reply = &http->reply;
    http->in_handler = true;
    int result = faden__http_route(http);
    http->in_handler = false;
    if (reply->is_endless) { /* a shutdown is its ordinary end */
        faden_scope_reset(&http->grace, options->grace);
        result = result == -ECANCELED ? 0 : result;
    }

    if (faden__http_body_is_shut(http))
        return 0;
    if (http->request.body_error < 0 && (result < 0 || reply->status < 400))
        return status_for_body(http->request.body_error);
    if (result >= 0 && reply->written < reply->length && faden__http_reply_has_body(http))
        result = -ENODATA;
    if (result >= 0)
        return 0;

    int status = status_for(http, result);
    if (status >= 500 && http->output_error == 0 && options->log_error) {
        spare_time_for_log(http);
        options->log_error(http, result, options->log_arg);
    }
    return status;
}

/* Finish the reply, or put an error in its place. False if the client cannot get all of it. */
static bool complete_reply(faden_http *http, int failure)
{
    bool head_is_sent = faden__http_head_is_sent(http);
    if (failure != 0 && head_is_sent)
        return false;
    if (failure != 0) {
        faden__http_reset_reply(http);
        faden_http_error(http, failure); /* without memory, the status still goes */
    }
    if (failure == 503) /* the grace may be over */
        http->reply.closes = true;
    return faden__http_send_rest(http) == 0;
}

bool faden__http_answer(faden_http *http, int refusal)
{
    if (refusal == 0)
        refusal = faden__http_admit(http);
    http->reply.closes |= refusal != 0;
    return complete_reply(http, refusal != 0 ? refusal : run_handler(http));
}

void faden__http_report(faden_http *http)
{
    spare_time_for_log(http);
    http->in_handler = true;
    faden__http_log(http);
    http->in_handler = false;
}
