/* Starting a server, reporting its shortages, and stopping it. */
#include "base/reserved.h"
#include "io/backend/sockets.h"
#include "io/descriptor.h"
#include "io/socket.h"
#include "net/serve/accept.h"
#include "net/serve/quiet.h"

#include <stdlib.h>

#define REPORT_INTERVAL (10 * FADEN_SEC)

/* How long the server's own fibers may lack a stack before stack_size is taken to be impossible. */
#define START_PATIENCE FADEN_SEC

/* How long a stop waits for the acceptors before it takes their workers to be stuck. */
#define STOP_PATIENCE (100 * FADEN_MS)

struct supervisor {
    struct faden__server server;
    size_t acceptors; /* that were started */
    faden_time next_report;
};

static int check_listener(struct faden__server *server)
{
    struct faden__use use;
    int result = faden__use_begin(&use, server->listener, FADEN__HOLD);
    if (result)
        return result;
    server->listener_generation = faden__generation_of(use.fd);
    result = faden__socket_option(use.fd, SO_TYPE);
    if (result >= 0)
        result = result == SOCK_STREAM || result == SOCK_SEQPACKET ? faden__make_non_blocking(&use)
                                                                   : -EOPNOTSUPP;
    faden__use_end(&use);
    return result;
}

static int make_stations(struct faden__server *server)
{
    const struct faden__runtime *runtime = faden__this_worker->runtime;
    size_t count = (size_t)runtime->count;
    server->stations = aligned_alloc(FADEN__CACHE_LINE, count * sizeof *server->stations);
    if (!server->stations)
        return -ENOMEM;
    server->stations_end = server->stations + count;
    for (size_t i = 0; i < count; i++)
        server->stations[i] = (struct faden__station){
            .server = server, .worker = &runtime->workers[i], .check_offers_at = FADEN_FOREVER};
    return 0;
}

static void report_pause(struct supervisor *self, int error)
{
    const struct faden__server *server = &self->server;
    if (server->options.on_pause && faden_now() >= self->next_report) {
        self->next_report = faden_now() + REPORT_INTERVAL;
        server->options.on_pause(error, server->arg);
    }
}

static int staff_station(struct faden__server *server, struct faden__station *station,
                         bool *has_keeper)
{
    int worker = FADEN_WORKER(station->worker->index);
    int error = *has_keeper ? 0
                            : faden__server_spawn(server, &server->handlers, "hand-back", worker,
                                                  faden__quiet_keep, station);
    *has_keeper = !error;
    return error ? error
                 : faden__server_spawn(server, &server->acceptors, "accept", worker,
                                       faden__accept_clients, station);
}

static int start(struct supervisor *self)
{
    struct faden__server *server = &self->server;
    faden_time pause = 0, give_up_at = faden_now() + START_PATIENCE;
    bool has_keeper = false;

    while (self->acceptors < (size_t)faden_worker_count()) {
        int error = server->stations ? 0 : make_stations(server);
        if (!error)
            error = staff_station(server, &server->stations[self->acceptors], &has_keeper);
        if (!error) {
            self->acceptors++;
            has_keeper = false;
            continue;
        }
        if (error != -ENOMEM || faden_now() >= give_up_at)
            return error;
        report_pause(self, error);
        if ((error = faden__back_off(&pause, START_PATIENCE / 10)))
            return error;
    }
    return 0;
}

static int supervise(struct supervisor *self)
{
    struct faden__server *server = &self->server;
    int result;
    while (!(result = faden_sem_wait(&server->news)) && !(result = atomic_load(&server->failure))) {
        int shortage = atomic_exchange(&server->shortage, 0);
        if (shortage)
            report_pause(self, shortage);
    }
    return result;
}

static bool acceptors_end_promptly(struct supervisor *self)
{
    FADEN_SHIELD(STOP_PATIENCE);
    FADEN_TIMEOUT(STOP_PATIENCE);
    while (self->acceptors > 0 && faden_sem_wait(&self->server.acceptors_ended) == 0)
        self->acceptors--;
    return self->acceptors == 0;
}

/* The listener closes before the handlers are cancelled, so that a client that they send away is
 * refused if it comes back. But closing needs every worker, and the cancel must not wait for that.
 */
static void stop(struct supervisor *self)
{
    struct faden__server *server = &self->server;
    faden_group_cancel(&server->acceptors);
    if (!acceptors_end_promptly(self))
        faden_group_cancel(&server->handlers);
    faden_group_end(&server->acceptors);
    /* If somebody else has closed it, its number may have a new owner. */
    if (faden__generation_of(server->listener) == server->listener_generation)
        faden_close(server->listener);
    faden_group_end(&server->handlers);
    faden__quiet_destroy(&server->quiet);
    free(server->stations);
}

int faden_serve(int listener, const faden_serve_options *options, int (*handler)(int fd, void *arg),
                void *arg)
{
    struct supervisor self = {.server = {.handler = handler,
                                         .arg = arg,
                                         .listener = listener,
                                         .acceptors.policy = FADEN_WAIT_ALL,
                                         .handlers.policy = FADEN_WAIT_ALL,
                                         .quiet = {.lock = PTHREAD_MUTEX_INITIALIZER, .set = -1}}};
    if (options)
        self.server.options = *options;
    if (!self.server.options.name)
        self.server.options.name = "connection";

    bool is_valid = handler && !FADEN__HAS_UNKNOWN_FIELDS(&self.server.options);
    int result = is_valid ? check_listener(&self.server) : -EINVAL;
    if (result) {
        if (result != -EBADF)
            faden_close(listener);
        return result;
    }
    result = start(&self);
    if (!result)
        result = supervise(&self);
    stop(&self);
    return result;
}
