#include "posix/wait.h"

#include "base/clock.h"
#include "posix/block.h"
#include "posix/interrupt.h"

#include <faden/io.h>

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/time.h>

#define SHORTEST_PAUSE (50 * FADEN_US)
#define LONGEST_PAUSE (5 * FADEN_MS)

enum {
    LONGEST_STREAK = 32,
    TURN_COUNT = 64
};

bool faden__blocks(int fd)
{
    int flags = fcntl(fd, F_GETFL);
    return flags >= 0 && !(flags & O_NONBLOCK);
}

int faden__option_of(int fd, int option)
{
    int value;
    return getsockopt(fd, SOL_SOCKET, option, &value, &(socklen_t){sizeof value}) ? -1 : value;
}

bool faden__is_out_of_reach(int fd)
{
    int family = faden__in_simulation() ? faden__option_of(fd, SO_DOMAIN) : -1;
    return family == AF_INET || family == AF_INET6;
}

static bool has_a_peer(int fd)
{
    struct stat file;
    return fstat(fd, &file) == 0 && (S_ISSOCK(file.st_mode) || S_ISFIFO(file.st_mode));
}

void faden__share_worker(int fd)
{
    struct faden__interception *state = &faden__running()->interception;
    if (state->streak < LONGEST_STREAK) {
        state->streak++;
    } else if (faden__blocks(fd) && has_a_peer(fd)) {
        state->streak = 0;
        faden_yield();
    }
}

int faden__pause_to_retry(faden_time *pause)
{
    *pause = faden__earlier(*pause * 2 + SHORTEST_PAUSE, LONGEST_PAUSE);
    return faden_sleep(*pause);
}

static faden_time end_of_socket_timeout(int fd, int option)
{
    struct timeval limit = {0};
    if (option)
        getsockopt(fd, SOL_SOCKET, option, &limit, &(socklen_t){sizeof limit});
    faden_time seconds = limit.tv_sec;
    if ((!seconds && !limit.tv_usec) || seconds > INT32_MAX)
        return FADEN_FOREVER;
    return faden_now() + seconds * FADEN_SEC + limit.tv_usec * FADEN_US;
}

static int events_now(const struct faden__descriptor_wait *wait)
{
    struct pollfd entry = {.fd = wait->fd, .events = wait->events};
    return FADEN__OWN(poll(&entry, 1, 0)) > 0 ? entry.revents : 0;
}

/* A descriptor can be ready and yet of no use, such as a socket with an unread error queue. No
 * event says when that changes, so the fiber sleeps instead. It does so too if it cannot poll. */
static int park(struct faden__descriptor_wait *wait)
{
    int events = wait->in_vain ? events_now(wait) : 0;
    if (!events) {
        int result = faden_poll(wait->fd, wait->events);
        if (result >= 0 || result == -EBADF || faden_status())
            return result;
    }
    int status = faden__pause_to_retry(&wait->pause);
    return status ? status : events;
}

/* When the socket's timeout runs out, the call gets one last try. */
int faden__wait_to_retry(struct faden__descriptor_wait *wait)
{
    if (wait->is_over)
        return -EAGAIN;
    if (!wait->has_begun)
        wait->end = end_of_socket_timeout(wait->fd, wait->timeout_option);
    wait->has_begun = true;
    faden__running()->interception.streak = 0;

    faden_scope timeout;
    faden_deadline(&timeout, wait->end);
    int result = park(wait);
    faden_scope_end(&timeout);
    wait->in_vain = true;

    if (result >= 0 || result == -EBADF)
        return result;
    if (faden_status()) {
        faden__cut(wait->fd);
        return faden__give_up();
    }
    wait->is_over = faden_scope_expired(&timeout);
    return 0;
}

/* Between the look and the call, another worker could take what was ready, and this one would then
 * block. So they take turns at each file. Another process can still come between. */
static struct {
    FADEN__ATOMIC(unsigned) taken;
} turns[TURN_COUNT];

static void free_all_turns(void)
{
    for (size_t i = 0; i < TURN_COUNT; i++)
        atomic_store(&turns[i].taken, false);
}

__attribute__((constructor)) static void watch_for_forks(void)
{
    pthread_atfork(NULL, NULL, free_all_turns);
}

ssize_t faden__call_when_ready(struct faden__descriptor_wait *wait, ssize_t (*call)(void *arg),
                               void *arg)
{
    struct stat file;
    size_t turn = fstat(wait->fd, &file) ? 0 : (size_t)(file.st_ino % TURN_COUNT);
    for (;;) {
        if (!atomic_exchange(&turns[turn].taken, true)) {
            bool is_ready = events_now(wait);
            ssize_t result = is_ready ? call(arg) : 0;
            atomic_store(&turns[turn].taken, false);
            if (is_ready)
                return result;
        }
        int result = faden__wait_to_retry(wait);
        if (result < 0)
            return result;
    }
}
