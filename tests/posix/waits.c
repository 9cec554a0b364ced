/* Intercepted polls, selects and sleeps give what libc's give. */
#include "posix/compare.h"

#include <semaphore.h>
#include <sys/select.h>

static const struct timespec moment = {.tv_nsec = 1000000}, invalid = {.tv_nsec = -1};

SAME_AS_LIBC(poll_takes_a_descriptor_twice_a_negative_one_a_closed_one_or_none)
{
    struct link link = blocking_link();
    struct pollfd fds[] = {{link.near, POLLIN, -1}, {-1, POLLIN, -1}, {link.near, POLLIN, -1}};

    SEE(poll(fds, 3, 0));
    SEE(poll(fds, 3, 1));
    SEE(fds[0].revents | fds[1].revents | fds[2].revents);
    SEE(poll(NULL, 0, 1));
    SEE(ppoll(fds, 3, &moment, NULL));
    SEE(ppoll(fds, 3, &invalid, NULL));
    meanwhile(write_hello, &link.far);
    SEE(poll(fds, 3, -1));
    for (int i = 0; i < 3; i++)
        SEE(fds[i].revents);

    fds[0].events = fds[2].events = POLLRDHUP;
    meanwhile(shut_down, &link.far);
    SEE(ppoll(fds, 3, NULL, NULL));
    await_peer();
    close_link(link);
    SEE(poll(fds, 3, -1));
    SEE(fds[2].revents);
}

static fd_set *only(fd_set *set, int fd)
{
    FD_ZERO(set);
    FD_SET(fd, set);
    return set;
}

SAME_AS_LIBC(select_reports_each_set_and_the_time_left)
{
    struct link link = blocking_link();
    struct timeval timeout = {.tv_usec = 1000};
    fd_set in, out;
    const int count = link.near + 1;

    SEE(select(count, only(&in, link.near), NULL, NULL, &timeout));
    SEE(FD_ISSET(link.near, &in));
    SEE(timeout.tv_usec);
    SEE(select(count, only(&in, link.near), only(&out, link.near), NULL, NULL));
    SEE(FD_ISSET(link.near, &in) + 2 * FD_ISSET(link.near, &out));
    SEE(pselect(count, only(&in, link.near), NULL, NULL, &moment, NULL));
    SEE(select(0, NULL, NULL, NULL, &(struct timeval){.tv_usec = 1000}));
    SEE(select(-1, NULL, NULL, NULL, NULL));

    meanwhile(write_hello, &link.far);
    timeout.tv_sec = 1000;
    SEE(select(count, only(&in, link.near), NULL, NULL, &timeout));
    SEE(timeout.tv_sec > 900 && timeout.tv_sec < 1000);
    SEE(pselect(count, &in, only(&out, link.near), NULL, NULL, NULL));
    await_peer();
    close_link(link);
    SEE(select(count, only(&in, link.near), NULL, NULL, NULL));
}

SAME_AS_LIBC(select_waits_on_many_descriptors_and_past_a_hang_up_that_it_did_not_ask_for)
{
    struct link link = unix_link(SOCK_STREAM), dead = unix_link(SOCK_STREAM);
    int copies[20];
    fd_set in, unusual;
    FD_ZERO(&in);
    for (int i = 0; i < 20; i++) {
        copies[i] = dup(link.near);
        FD_SET(copies[i], &in);
    }
    close(dead.far);

    meanwhile(write_hello, &link.far);
    SEE(select(FD_SETSIZE, &in, NULL, only(&unusual, dead.near), NULL) > 0);
    SEE(FD_ISSET(dead.near, &unusual));
    await_peer();
    for (int i = 0; i < 20; i++)
        close(copies[i]);
    close(dead.near);
    close_link(link);
}

static struct timespec in_a_moment(clockid_t clock)
{
    const faden_time end = read_clock(clock) + FADEN_MS;
    return (struct timespec){.tv_sec = (time_t)(end / FADEN_SEC), .tv_nsec = end % FADEN_SEC};
}

static bool has_come(clockid_t clock, const struct timespec *end)
{
    return read_clock(clock) >= end->tv_sec * FADEN_SEC + end->tv_nsec;
}

SAME_AS_LIBC(sleeps_last_their_time_and_refuse_a_bad_one)
{
    struct timespec end = in_a_moment(CLOCK_MONOTONIC);
    SEE(usleep(1000));
    SEE(has_come(CLOCK_MONOTONIC, &end));
    SEE(sleep(0));
    SEE(nanosleep(&moment, NULL));
    SEE(nanosleep(&invalid, NULL));
    SEE(clock_nanosleep(CLOCK_MONOTONIC, 0, &invalid, NULL));
    SEE(clock_nanosleep(CLOCK_THREAD_CPUTIME_ID, 0, &moment, NULL));
    end = in_a_moment(CLOCK_REALTIME);
    SEE(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &end, NULL));
    SEE(has_come(CLOCK_REALTIME, &end));
}

VIRTUAL_TEST(sleeps_follow_the_virtual_clock)
{
    const faden_time start = faden_now();
    FADEN_INTERCEPT();
    CHECK_EQ(sleep(3600), 0);
    CHECK_EQ(nanosleep(&(struct timespec){.tv_sec = 3600}, NULL), 0);
    CHECK_EQ(poll(NULL, 0, 3600 * 1000), 0);
    CHECK_EQ(faden_now() - start, 3 * HOUR);
}

#ifdef HAVE_PTHREAD_COND_CLOCKWAIT
static int lock_for_a_moment(void *mutex)
{
    const struct timespec end = in_a_moment(CLOCK_MONOTONIC);
    return pthread_mutex_clocklock(mutex, CLOCK_MONOTONIC, &end);
}

SAME_AS_LIBC(waits_with_a_choice_of_clock_time_out_by_it)
{
    pthread_mutex_t mutex;
    sem_t sem;
    init_mutex(&mutex, PTHREAD_MUTEX_RECURSIVE);
    REQUIRE(sem_init(&sem, 0, 0) == 0);

    const struct timespec end = in_a_moment(CLOCK_MONOTONIC);
    SEE(sem_clockwait(&sem, CLOCK_MONOTONIC, &end));
    SEE(has_come(CLOCK_MONOTONIC, &end));
    SEE(pthread_mutex_lock(&mutex));
    meanwhile(lock_for_a_moment, &mutex);
    SEE(await_peer());
    SEE(pthread_mutex_unlock(&mutex));
    pthread_mutex_destroy(&mutex);
    sem_destroy(&sem);
}
#endif

static int post(void *sem)
{
    return sem_post(sem);
}

static void *await_post(void *sem)
{
    sem_wait(sem);
    return sem;
}

SAME_AS_LIBC(semaphores_and_threads_are_waited_for)
{
    sem_t sem;
    pthread_t thread;
    void *result;
    const struct timespec end = in_a_moment(CLOCK_REALTIME);
    REQUIRE(sem_init(&sem, 0, 0) == 0);

    SEE(sem_timedwait(&sem, &end));
    SEE(has_come(CLOCK_REALTIME, &end));
    SEE(sem_timedwait(&sem, &invalid));
    meanwhile(post, &sem);
    SEE(sem_wait(&sem));

    REQUIRE(pthread_create(&thread, NULL, await_post, &sem) == 0);
    meanwhile(post, &sem);
    SEE(pthread_join(thread, &result));
    SEE(result == &sem);
    await_peer();
    sem_destroy(&sem);
}

static struct {
    pthread_mutex_t mutex;
    pthread_cond_t cond;
    bool is_set;
} flag = {.mutex = PTHREAD_MUTEX_INITIALIZER};

static int set_flag(void *wake_all)
{
    pthread_mutex_lock(&flag.mutex);
    flag.is_set = true;
    (wake_all ? pthread_cond_broadcast : pthread_cond_signal)(&flag.cond);
    return pthread_mutex_unlock(&flag.mutex);
}

SAME_AS_LIBC(a_condition_is_signalled_or_times_out_by_its_own_clock)
{
    for (clockid_t clock = CLOCK_REALTIME; clock <= CLOCK_MONOTONIC; clock++) {
        pthread_condattr_t attributes;
        pthread_condattr_init(&attributes);
        pthread_condattr_setclock(&attributes, clock);
        REQUIRE(pthread_cond_init(&flag.cond, &attributes) == 0);

        pthread_mutex_lock(&flag.mutex);
        const struct timespec end = in_a_moment(clock);
        SEE(pthread_cond_timedwait(&flag.cond, &flag.mutex, &end));
        SEE(has_come(clock, &end));
        SEE(pthread_cond_timedwait(&flag.cond, &flag.mutex, &invalid));
        meanwhile(set_flag, clock == CLOCK_REALTIME ? NULL : &flag);
        for (flag.is_set = false; !flag.is_set;)
            CHECK_EQ(pthread_cond_wait(&flag.cond, &flag.mutex), 0);
        SEE(pthread_mutex_trylock(&flag.mutex));
        SEE(pthread_mutex_unlock(&flag.mutex));
        await_peer();
        pthread_cond_destroy(&flag.cond);
    }
}

static int try_and_time_out(void *mutex)
{
    const struct timespec end = in_a_moment(CLOCK_REALTIME);
    SEE(pthread_mutex_trylock(mutex));
    SEE(pthread_mutex_timedlock(mutex, &end));
    SEE(has_come(CLOCK_REALTIME, &end));
    SEE(pthread_mutex_timedlock(mutex, &invalid));
    return 0;
}

SAME_AS_LIBC(each_type_of_mutex_keeps_its_rules)
{
    const int types[] = {PTHREAD_MUTEX_NORMAL, PTHREAD_MUTEX_RECURSIVE, PTHREAD_MUTEX_ERRORCHECK};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        pthread_mutex_t mutex;
        init_mutex(&mutex, types[i]);
        SEE(pthread_mutex_lock(&mutex));
        SEE(pthread_mutex_trylock(&mutex));
        if (types[i] == PTHREAD_MUTEX_RECURSIVE)
            SEE(pthread_mutex_unlock(&mutex));
        if (types[i] == PTHREAD_MUTEX_ERRORCHECK && !UNDER_TSAN)
            SEE(pthread_mutex_lock(&mutex));
        meanwhile(try_and_time_out, &mutex);
        await_peer();
        SEE(pthread_mutex_unlock(&mutex));
        SEE(pthread_mutex_destroy(&mutex));
    }
}
