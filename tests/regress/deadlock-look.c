/* Looking for a deadlock must leave no trace that the program could see. */
#include "sched/support.h"

#include <sys/resource.h>

static int wait_with_no_descriptor_to_spare(void *unused)
{
    faden_sem never = {0};
    struct rlimit limit;

    (void)unused;
    REQUIRE(getrlimit(RLIMIT_NOFILE, &limit) == 0);
    REQUIRE(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, limit.rlim_max}) == 0);
    return faden_sem_wait(&never);
}

TEST(looking_for_a_deadlock_takes_no_descriptor)
{
    struct child child = {.fn = wait_with_no_descriptor_to_spare};

    if (test_is_emulated() || UNDER_TSAN)
        SKIP("the tool's own thread might wake a fiber");
    run_child(&child);
    CHECK(died_of(child.status, SIGABRT));
    CHECK_CONTAINS(child.output, "deadlock");
}
