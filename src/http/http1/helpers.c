#include "http/http1/helpers.h"

static int run_courier(void *arg)
{
    struct faden__http1 *self = arg;
    if (self->http.in_handler) {
        FADEN_TIMEOUT(self->http.options->progress_timeout);
        int error = faden_stream_flush(self->stream);
        if (error < 0 && error != -ECANCELED)
            self->http.output_error = error;
    }
    self->has_courier = false;
    return 0;
}

bool faden__http1_call_courier(struct faden__http1 *self)
{
    static const faden_spawn_options options = {.name = "http courier", .without_keys = true};
    if (!self->has_courier)
        self->has_courier = faden_group_spawn(&self->helpers, &options, run_courier, self) == 0;
    return self->has_courier;
}

static int run_lookout(void *arg)
{
    struct faden__http1 *self = arg;
    int error = faden_stream_await_hangup(self->stream);
    if (error == 0)
        faden__http_hang_up(&self->http);
    self->has_lookout = false; /* the next request that asks starts another, and is told too */
    return 0;
}

int faden__http1_watch_for_hangup(faden_http *http)
{
    static const faden_spawn_options options = {.name = "http lookout", .without_keys = true};
    struct faden__http1 *self = faden__http1_of(http);
    int error =
        self->has_lookout ? 0 : faden_group_spawn(&self->helpers, &options, run_lookout, self);
    self->has_lookout = error == 0;
    return error;
}

void faden__http1_dismiss_helpers(struct faden__http1 *self)
{
    faden_group_end(&self->helpers);
}
