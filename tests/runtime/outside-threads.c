/* Threads that reach into a runtime which is not their own. */
#include "sched/support.h"

#include <sys/eventfd.h>

static __thread bool loses_its_cpu;

/* Stands in for the C library's, to hold a thread up just after it has woken a worker. */
int eventfd_write(int fd, eventfd_t value)
{
    const bool written = write(fd, &value, sizeof value) == sizeof value;
    if (loses_its_cpu)
        block_for(200 * FADEN_MS);
    return written ? 0 : -1;
}

static faden_group tickers;
static pthread_t canceller;

static int tick(void *unused)
{
    (void)unused;
    while (faden_sleep(10 * FADEN_MS) == 0)
        continue;
    return 0;
}

static void *cancel_slowly(void *unused)
{
    block_for(25 * FADEN_MS);
    loses_its_cpu = true;
    faden_group_cancel(&tickers);
    return unused;
}

static int wait_for_tickers(void *unused)
{
    const faden_spawn_options elsewhere = {.worker = FADEN_WORKER(1)};

    for (int i = 0; i < 2; i++)
        REQUIRE(faden_group_spawn(&tickers, &elsewhere, tick, NULL) == 0);
    REQUIRE(pthread_create(&canceller, NULL, cancel_slowly, unused) == 0);
    return faden_group_wait(&tickers);
}

TEST(a_runtime_outlasts_a_cancel_that_its_fibers_notice_early)
{
    CHECK_EQ(faden_run(&(faden_config){.workers = 2}, wait_for_tickers, NULL), -ECANCELED);
    CHECK_EQ(pthread_join(canceller, NULL), 0);
}

static int take_permit(void *sem)
{
    return faden_sem_wait(sem);
}

static int run_inner(void *sem)
{
    return faden_run(NULL, take_permit, sem);
}

/* Later than the first look for a deadlock. */
static int post_late(void *sem)
{
    const int result = faden_sleep(400 * FADEN_MS);
    faden_sem_post(sem, 1);
    return result;
}

FIBER_TEST(a_runtime_on_a_helper_thread_may_wait_for_the_one_that_started_it)
{
    faden_sem sem = {0};
    faden_fiber *poster = spawn_on(0, post_late, &sem);

    CHECK_EQ(faden_offload(run_inner, &sem), 0);
    CHECK_EQ(faden_join(poster), 0);
}
