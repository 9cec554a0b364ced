/* One epoll set watches all quiet connections, and every worker's keeper waits for that set. So a
 * worker that has time is the first to see the input, and one that is stuck hides none.
 *
 * Whoever takes a client out, under the lock, resumes it. That makes it happen once. */
#include "net/serve/quiet.h"

#include "base/own-call.h"
#include "io/descriptor.h"
#include "io/standard.h"
#include "net/serve/client.h"
#include "net/serve/room.h"

enum {
    BATCH = 32
};

static struct faden__list *list_of(struct faden__quiet *quiet, const struct faden__client *client)
{
    return client->is_idle ? &quiet->idle : &quiet->others;
}

/* The set is opened for the first client, so other servers do not pay a descriptor for it. */
static bool watch(struct faden__quiet *quiet, struct faden__client *client)
{
    FADEN__KEEP_ERRNO;
    if (quiet->set < 0) {
        int set = faden__open_epoll();
        if (set < 0 || faden__adopt(set, FADEN__PIPE) < 0)
            return false;
        quiet->set = set;
        faden_sem_post(&quiet->opened, (size_t)faden_worker_count());
    }
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = client};
    return faden__timers_reserve(&quiet->timers, quiet->count + 1) &&
           epoll_ctl(quiet->set, EPOLL_CTL_ADD, client->fd, &event) == 0;
}

static void hurry_keeper(struct faden__station *station, faden_time until)
{
    if (station->keeper_wait && until < station->keeper_due) {
        station->keeper_due = until;
        faden_scope_reset(station->keeper_wait, until - faden_now());
    }
}

bool faden__quiet_add(struct faden__client *client)
{
    struct faden__station *station = client->station;
    struct faden__quiet *quiet = &client->server->quiet;
    faden_time until = client->until;
    bool is_idle = client->is_idle;

    faden__descriptor_release(client->fd);
    pthread_mutex_lock(&quiet->lock);
    bool is_added = !quiet->is_closed && watch(quiet, client);
    if (is_added) {
        faden__room_set_idle(client, false);
        faden__client_move(client, NULL);
        client->is_idle = is_idle;
        faden__list_append(list_of(quiet, client), &client->link);
        client->timer.when = FADEN_FOREVER;
        if (until != FADEN_FOREVER)
            faden__timer_set(&quiet->timers, &client->timer, until);
        quiet->count++;
    }
    pthread_mutex_unlock(&quiet->lock);
    if (is_added)
        hurry_keeper(station, until);
    return is_added;
}

/* Move a client to the list taken. Needs the lock. */
static void take(struct faden__quiet *quiet, struct faden__client *client, int reason,
                 struct faden__list *taken)
{
    epoll_ctl(quiet->set, EPOLL_CTL_DEL, client->fd, NULL);
    if (client->timer.when != FADEN_FOREVER)
        faden__timer_set(&quiet->timers, &client->timer, FADEN_FOREVER);
    faden__list_remove(list_of(quiet, client), &client->link);
    quiet->count--;
    client->is_idle = false;
    client->reason = reason;
    faden__list_append(taken, &client->link);
}

/* Returns whether there were any. */
static bool resume_all(const struct faden__list *taken)
{
    FADEN__EACH(link, taken)
        faden__client_start(FADEN__CONTAINER(link, struct faden__client, link), FADEN_STEALABLE);
    return taken->first;
}

bool faden__quiet_evict(struct faden__server *server, faden_time then)
{
    struct faden__quiet *quiet = &server->quiet;
    struct faden__list taken = {0};

    pthread_mutex_lock(&quiet->lock);
    struct faden__client *client = faden__first_client(&quiet->idle);
    if (client && client->since <= then)
        take(quiet, client, -ECANCELED, &taken);
    pthread_mutex_unlock(&quiet->lock);
    return resume_all(&taken);
}

/* Resume some of the clients that have input or are out of time. Returns whether there were any. */
static bool resume_due(struct faden__quiet *quiet)
{
    struct epoll_event events[BATCH];
    struct faden__list taken = {0};
    faden_time now = faden_now();

    pthread_mutex_lock(&quiet->lock);
    int count = FADEN__OWN(epoll_wait(quiet->set, events, BATCH, 0));
    for (int i = 0; i < count; i++)
        take(quiet, events[i].data.ptr, 0, &taken);
    for (int i = 0; i < BATCH && faden__timers_next(&quiet->timers) <= now; i++) {
        struct faden__timer *timer = faden__timers_first(&quiet->timers);
        take(quiet, FADEN__CONTAINER(timer, struct faden__client, timer), -ETIMEDOUT, &taken);
    }
    pthread_mutex_unlock(&quiet->lock);
    return resume_all(&taken);
}

/* Returns a positive number for input, or an error. */
static int await_due(struct faden__quiet *quiet, struct faden__station *station, int set)
{
    faden_scope wait;
    pthread_mutex_lock(&quiet->lock);
    station->keeper_due = faden__timers_next(&quiet->timers);
    pthread_mutex_unlock(&quiet->lock);

    faden_deadline(&wait, station->keeper_due);
    station->keeper_wait = &wait;
    int result = faden_poll(set, POLLIN);
    station->keeper_wait = NULL;
    faden_scope_end(&wait);
    return result;
}

static bool resume_some_for_good(struct faden__quiet *quiet)
{
    struct faden__list taken = {0};
    pthread_mutex_lock(&quiet->lock);
    quiet->is_closed = true;
    for (int i = 0; i < BATCH && quiet->count; i++) {
        const struct faden__list *list = quiet->others.first ? &quiet->others : &quiet->idle;
        take(quiet, faden__first_client(list), -ECANCELED, &taken);
    }
    pthread_mutex_unlock(&quiet->lock);
    return resume_all(&taken);
}

/* On epoll a descriptor stays registered with one worker only. The others register it for each
 * wait, and for a set the kernel then walks all its members. So each further keeper waits on a
 * copy. Returns the copy, or the set itself. */
static int own_handle_on(int set)
{
    FADEN__KEEP_ERRNO;
    int copy = faden_worker_index() > 0 ? fcntl(set, F_DUPFD_CLOEXEC, FADEN__STANDARD_STREAMS) : -1;
    return copy >= 0 && faden__adopt(copy, FADEN__PIPE) >= 0 ? copy : set;
}

static void keep_until_cancelled(struct faden__station *station)
{
    struct faden__server *server = station->server;
    struct faden__quiet *quiet = &server->quiet;
    int set = own_handle_on(quiet->set);
    faden_time pause = 0;

    for (int result = 0; result != -ECANCELED;) {
        while (resume_due(quiet) && faden__checkpoint(faden__self()) == 0)
            result = 0;
        if (result > 0)
            faden__server_stand_back(server);
        else if (result < 0 && result != -ETIMEDOUT)
            faden__server_pause(server, result, &pause);
        result = await_due(quiet, station, set);
    }
    if (set != quiet->set)
        faden_close(set);
}

int faden__quiet_keep(void *station)
{
    struct faden__quiet *quiet = &((const struct faden__station *)station)->server->quiet;
    if (faden_sem_wait(&quiet->opened) == 0)
        keep_until_cancelled(station);
    /* Each batch runs before the next is started, so they can share a few stacks. */
    while (resume_some_for_good(quiet))
        faden_yield();
    return 0;
}

void faden__quiet_destroy(struct faden__quiet *quiet)
{
    if (quiet->set >= 0)
        faden_close(quiet->set);
    faden__timers_destroy(&quiet->timers);
    pthread_mutex_destroy(&quiet->lock);
}
