/* pthread locks that are held across a park. */
#include "posix/compare.h"

enum {
    CROWD = 12,
    TURNS = 10
};

struct room {
    pthread_mutex_t mutex;
    pthread_cond_t cond;
    int type, inside, visits;
};

static void visit(struct room *room, int turn)
{
    CHECK_EQ(pthread_mutex_lock(&room->mutex), 0);
    CHECK_EQ(room->inside++, 0);
    if (turn % 2) {
        FADEN_INTERCEPT();
        if (room->type == PTHREAD_MUTEX_RECURSIVE)
            CHECK(pthread_mutex_lock(&room->mutex) == 0 && pthread_mutex_unlock(&room->mutex) == 0);
        usleep(1);
    } else {
        faden_yield();
    }
    room->inside--;
    room->visits++;
    CHECK_EQ(pthread_mutex_unlock(&room->mutex), 0);
}

static int visit_often(void *room)
{
    for (int turn = 0; turn < TURNS; turn++)
        visit(room, turn);
    return 0;
}

WORKERS_TEST(a_mutex_that_was_locked_outside_any_block_still_excludes)
{
    const int types[] = {PTHREAD_MUTEX_NORMAL, PTHREAD_MUTEX_RECURSIVE, PTHREAD_MUTEX_ERRORCHECK};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        struct room room = {.type = types[i]};
        struct thread thread;
        init_mutex(&room.mutex, types[i]);
        FADEN_GROUP(group);
        for (int fiber = 0; fiber < CROWD; fiber++)
            spawn_in(&group, fiber, visit_often, &room);
        start_thread(&thread, visit_often, &room);
        CHECK_EQ(faden_group_wait(&group), 0);
        CHECK_EQ(join_thread(&thread), 0);
        CHECK_EQ(room.visits, (CROWD + 1) * TURNS);
        CHECK_EQ(pthread_mutex_destroy(&room.mutex), 0);
    }
}

static int visit_until_cancelled(void *room)
{
    while (faden_status() == 0)
        visit(room, 1);
    return 0;
}

WORKERS_TEST(fibers_that_lock_in_a_loop_starve_nobody)
{
    struct room room = {.mutex = PTHREAD_MUTEX_INITIALIZER};
    FADEN_GROUP(greedy);
    for (int i = 0; i < 3; i++)
        spawn_in(&greedy, 0, visit_until_cancelled, &room);
    let_others_park();
    for (int turn = 0; turn < 2; turn++)
        CHECK_EQ(faden_join(spawn_on(turn, visit_often, &room)), 0);
}

/* Each of many mutexes has a parked holder, and a waiter on another worker. */
static int hold_until_cancelled(void *mutex)
{
    pthread_mutex_lock(mutex);
    faden_sleep(FADEN_FOREVER);
    return pthread_mutex_unlock(mutex);
}

static int lock_and_unlock(void *mutex)
{
    CHECK_EQ(pthread_mutex_lock(mutex), 0);
    return pthread_mutex_unlock(mutex);
}

WORKERS_TEST(workers_whose_fibers_wait_for_each_others_mutexes_go_on)
{
    static pthread_mutex_t mutexes[400];
    const int count = scaled(400);
    FADEN_GROUP(waiters);
    FADEN_GROUP(holders);
    for (int i = 0; i < count; i++) {
        init_mutex(&mutexes[i], PTHREAD_MUTEX_NORMAL);
        spawn_in(&holders, i, hold_until_cancelled, &mutexes[i]);
    }
    let_others_park();
    for (int i = 0; i < count; i++)
        spawn_in(&waiters, i + 1, lock_and_unlock, &mutexes[i]);
    let_others_park();
    faden_group_end(&holders);
    CHECK_EQ(faden_group_wait(&waiters), 0);
}

static int lock_under_an_rwlock_and_a_spent_shield(void *mutex)
{
    static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

    FADEN_TIMEOUT(0);
    FADEN_SHIELD(0);
    pthread_rwlock_rdlock(&rwlock);
    CHECK_EQ(lock_and_unlock(mutex), 0);
    pthread_rwlock_unlock(&rwlock);
    return 0;
}

VIRTUAL_TEST(a_wait_for_a_mutex_parks_whatever_else_holds)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&mutex);
    faden_fiber *waiter = spawn(lock_under_an_rwlock_and_a_spent_shield, &mutex);
    faden_cancel(waiter);
    CHECK_EQ(faden_sleep(HOUR), 0);
    pthread_mutex_unlock(&mutex);
    CHECK_EQ(faden_join(waiter), 0);
}

static pthread_mutex_t threads_mutex = PTHREAD_MUTEX_INITIALIZER;

static int hold_for_a_while(void *held)
{
    pthread_mutex_lock(&threads_mutex);
    faden_sem_post(held, 1);
    block_for(5 * FADEN_MS);
    return pthread_mutex_unlock(&threads_mutex);
}

static void take_the_threads_mutex(void)
{
    CHECK_EQ(lock_and_unlock(&threads_mutex), 0);
}

FIBER_TEST(a_mutex_that_a_plain_thread_holds_blocks_as_ever)
{
    faden_sem held = {0};
    struct thread thread;
    start_thread(&thread, hold_for_a_while, &held);
    CHECK_EQ(faden_sem_wait(&held), 0);
    CHECK(!parks(take_the_threads_mutex));
    CHECK_EQ(join_thread(&thread), 0);
}

/* The room is a pool with two places, such as a library might keep. */
static int borrow_often(void *arg)
{
    struct room *pool = arg;
    FADEN_INTERCEPT();
    for (int turn = 0; turn < TURNS; turn++) {
        pthread_mutex_lock(&pool->mutex);
        while (pool->inside == 2)
            CHECK_EQ(pthread_cond_wait(&pool->cond, &pool->mutex), 0);
        pool->inside++;
        pthread_mutex_unlock(&pool->mutex);
        faden_yield();
        pthread_mutex_lock(&pool->mutex);
        pool->inside--;
        pool->visits++;
        pthread_cond_signal(&pool->cond);
        pthread_mutex_unlock(&pool->mutex);
    }
    return 0;
}

WORKERS_TEST(cancelled_fibers_and_a_thread_share_a_pool_through_a_condition)
{
    struct room pool = {.mutex = PTHREAD_MUTEX_INITIALIZER, .cond = PTHREAD_COND_INITIALIZER};
    struct thread thread;
    FADEN_GROUP(group);
    start_thread(&thread, borrow_often, &pool);
    for (int fiber = 0; fiber < CROWD; fiber++)
        spawn_in(&group, fiber, borrow_often, &pool);
    faden_group_end(&group);
    CHECK_EQ(join_thread(&thread), 0);
    CHECK_EQ(pool.visits, (CROWD + 1) * TURNS);
}

static void check_that_sleeping_blocks(void)
{
    CHECK(!sleeping_parks());
}

FIBER_TEST(calls_block_under_an_rwlock_or_a_spin_lock_and_in_pthread_once)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
    pthread_spinlock_t spin;
    REQUIRE(pthread_spin_init(&spin, PTHREAD_PROCESS_PRIVATE) == 0);

    pthread_rwlock_wrlock(&rwlock);
    FADEN_INTERCEPT();
    CHECK_EQ(pthread_rwlock_tryrdlock(&rwlock), EBUSY);
    check_that_sleeping_blocks();
    pthread_rwlock_unlock(&rwlock);
    CHECK(sleeping_parks());

    pthread_rwlock_rdlock(&rwlock);
    pthread_rwlock_timedrdlock(&rwlock, &(struct timespec){0});
    pthread_rwlock_unlock(&rwlock);
    check_that_sleeping_blocks();
    pthread_rwlock_unlock(&rwlock);

    pthread_spin_lock(&spin);
    check_that_sleeping_blocks();
    pthread_spin_unlock(&spin);

    if (!UNDER_TSAN) /* it has its own pthread_once, and never calls another */
        pthread_once(&once, check_that_sleeping_blocks);
    CHECK(sleeping_parks());
}

#if __has_include(<threads.h>)
#include <threads.h>

FIBER_TEST(calls_block_under_a_c11_mutex_however_it_was_locked)
{
    if (UNDER_TSAN)
        SKIP("ThreadSanitizer does not know C11's locks");
    mtx_t mutex;
    REQUIRE(mtx_init(&mutex, mtx_timed | mtx_recursive) == thrd_success);
    FADEN_INTERCEPT();
    CHECK_EQ(mtx_timedlock(&mutex, &(struct timespec){0}), thrd_success);
    check_that_sleeping_blocks();
    CHECK(mtx_lock(&mutex) == thrd_success && mtx_trylock(&mutex) == thrd_success);
    for (int depth = 3; depth > 0; depth--) {
        check_that_sleeping_blocks();
        CHECK_EQ(mtx_unlock(&mutex), thrd_success);
    }
    CHECK(sleeping_parks());
    mtx_destroy(&mutex);
}
#endif
