/* Mutexes, conditions and semaphores. */
#include "sched/support.h"

/* Fibers come in one by one, and write down the order in which they get through. */
struct room {
    faden_mutex mutex;
    faden_cond cond;
    faden_sem sem;
    shared_int arrivals;
    int order;
};

static int pass_mutex(void *arg)
{
    struct room *room = arg;
    const int ticket = ++room->arrivals;

    faden_mutex_lock(&room->mutex);
    room->order = room->order * 10 + ticket;
    faden_mutex_unlock(&room->mutex);
    return 0;
}

/* Unlocking would abort if the wait had returned without the mutex. */
static int pass_cond(void *arg)
{
    struct room *room = arg;
    const int ticket = ++room->arrivals;

    faden_mutex_lock(&room->mutex);
    const int result = faden_cond_wait(&room->cond, &room->mutex);
    room->order = room->order * 10 + ticket;
    faden_mutex_unlock(&room->mutex);
    return result;
}

static int pass_sem(void *arg)
{
    struct room *room = arg;
    return faden_sem_wait(&room->sem);
}

static void line_up(faden_fiber *fibers[4], faden_fn *fn, struct room *room)
{
    for (int i = 0; i < 4; i++) {
        fibers[i] = spawn_on(i, fn, room);
        let_others_park();
    }
}

WORKERS_TEST(a_mutex_goes_to_its_longest_waiter_even_a_cancelled_one)
{
    struct room room = {0};
    faden_fiber *fibers[4];

    faden_mutex_lock(&room.mutex);
    line_up(fibers, pass_mutex, &room);
    faden_cancel(fibers[1]);
    let_others_park();
    CHECK_EQ(room.order, 0);
    faden_mutex_unlock(&room.mutex);
    pass_mutex(&room);
    CHECK_EQ(room.order, 12345);
    for (int i = 0; i < 4; i++)
        CHECK_EQ(faden_join(fibers[i]), 0);
}

static int hold_for_an_hour(void *mutex)
{
    faden_mutex_lock(mutex);
    const int result = faden_sleep(HOUR);
    faden_mutex_unlock(mutex);
    return result;
}

VIRTUAL_TEST(a_mutex_ignores_deadlines)
{
    const faden_time start = faden_now();
    faden_mutex mutex = {0};
    faden_fiber *holder = spawn(hold_for_an_hour, &mutex);

    let_others_park();
    FADEN_TIMEOUT(FADEN_SEC);
    CHECK_EQ(hold_for_an_hour(&mutex), -ETIMEDOUT);
    CHECK_EQ(faden_now() - start, HOUR);
    CHECK_EQ(faden_join(holder), 0);
}

WORKERS_TEST(signal_wakes_the_longest_waiter_and_broadcast_the_rest)
{
    struct room room = {0};
    faden_fiber *fibers[4];

    faden_cond_signal(&room.cond); /* neither is remembered */
    faden_cond_broadcast(&room.cond);
    line_up(fibers, pass_cond, &room);
    for (int i = 0; i < 2; i++) {
        faden_cond_signal(&room.cond);
        CHECK_EQ(faden_join(fibers[i]), 0);
    }
    let_others_park();
    CHECK_EQ(room.order, 12);
    faden_cond_broadcast(&room.cond);
    CHECK(faden_join(fibers[2]) == 0 && faden_join(fibers[3]) == 0);
}

WORKERS_TEST(a_cancelled_wait_takes_the_mutex_again_and_a_signalled_one_succeeds)
{
    struct room room = {0};
    faden_fiber *fibers[4];

    line_up(fibers, pass_cond, &room);
    faden_mutex_lock(&room.mutex);
    faden_cancel(fibers[0]);
    let_others_park();
    faden_cond_signal(&room.cond);
    for (int i = 1; i < 4; i++)
        faden_cancel(fibers[i]);
    let_others_park();
    CHECK_EQ(room.order, 0);
    faden_mutex_unlock(&room.mutex);
    for (int i = 0; i < 4; i++)
        CHECK_EQ(faden_join(fibers[i]), i == 1 ? 0 : -ECANCELED);
}

VIRTUAL_TEST(waits_on_a_condition_or_a_semaphore_can_time_out)
{
    struct room room = {0};
    {
        FADEN_TIMEOUT(FADEN_SEC);
        CHECK_EQ(pass_cond(&room), -ETIMEDOUT);
    }
    FADEN_TIMEOUT(FADEN_SEC);
    CHECK_EQ(pass_sem(&room), -ETIMEDOUT);
    faden_sem_post(&room.sem, 1);
    CHECK_EQ(faden_sem_try_wait(&room.sem), 0);
}

WORKERS_TEST(permits_go_to_the_longest_waiters_and_the_rest_are_kept)
{
    struct room room = {0};
    faden_fiber *fibers[4];

    line_up(fibers, pass_sem, &room);
    faden_sem_post(&room.sem, 0);
    faden_sem_post(&room.sem, 2);
    CHECK_EQ(faden_sem_try_wait(&room.sem), -EAGAIN);
    for (int i = 0; i < 3; i++)
        CHECK_EQ(cancel_and_join(fibers[i]), i < 2 ? 0 : -ECANCELED);
    faden_sem_post(&room.sem, 3);
    CHECK_EQ(faden_join(fibers[3]), 0);
    CHECK_EQ(faden_sem_try_wait(&room.sem), 0);
    CHECK_EQ(faden_sem_wait(&room.sem), 0);
    CHECK_EQ(faden_sem_try_wait(&room.sem), -EAGAIN);
}

TEST(permits_saturate)
{
    faden_sem sem = {0};

    faden_sem_post(&sem, SIZE_MAX);
    faden_sem_post(&sem, 2);
    for (int i = 0; i < 5; i++)
        CHECK_EQ(faden_sem_try_wait(&sem), 0);
}

/* On m68k nothing but the type's own attribute would align this. */
TEST(a_lock_that_follows_a_short_is_aligned)
{
    struct packed_tightly {
        short before;
        faden_mutex mutex;
        short between;
        faden_sem sem;
    };

    CHECK_EQ(offsetof(struct packed_tightly, mutex) % 4, 0);
    CHECK_EQ(offsetof(struct packed_tightly, sem) % 4, 0);
}

static int try_mutex(void *mutex)
{
    return faden_mutex_try_lock(mutex);
}

WORKERS_TEST(a_try_lock_takes_only_a_free_mutex)
{
    faden_mutex mutex = {0};

    CHECK_EQ(faden_mutex_try_lock(&mutex), 0);
    CHECK_EQ(faden_mutex_try_lock(&mutex), -EAGAIN);
    CHECK_EQ(faden_join(spawn_on(1, try_mutex, &mutex)), -EAGAIN);
    faden_mutex_unlock(&mutex);
    CHECK_EQ(faden_mutex_try_lock(&mutex), 0);
    faden_mutex_unlock(&mutex);
}
