/* Choosing a back end, and failing to start. */
#include "sched/seccomp.h"

#include <fcntl.h>
#include <sys/resource.h>

enum {
    ON_URING = 1,
    ON_EPOLL
};

static char reason[256];

static int report_backend(void *unused)
{
    (void)unused;
    (void)snprintf(reason, sizeof reason, "%s", faden_backend_reason());
    if (strcmp(faden_backend_name(), "io_uring") == 0)
        return ON_URING;
    CHECK_STR(faden_backend_name(), "epoll");
    return ON_EPOLL;
}

static int report_common_backend(void *unused)
{
    const int backend = report_backend(unused);

    for (int i = 1; i < faden_worker_count(); i++)
        CHECK_EQ(faden_join(spawn_on(i, report_backend, NULL)), backend);
    return backend;
}

static int start(enum faden_backend backend, const char *variable)
{
    REQUIRE((variable ? setenv("FADEN_BACKEND", variable, 1) : unsetenv("FADEN_BACKEND")) == 0);
    const faden_config config = {.workers = 2, .backend = backend};
    const int result = faden_run(&config, report_common_backend, NULL);
    REQUIRE(unsetenv("FADEN_BACKEND") == 0);
    return result;
}

static bool has_uring(void)
{
    return start(FADEN_BACKEND_IO_URING, NULL) == ON_URING;
}

TEST(the_config_goes_before_the_environment_which_goes_before_the_default)
{
    CHECK_EQ(start(FADEN_BACKEND_AUTO, "epoll"), ON_EPOLL);
    CHECK_EQ(start(FADEN_BACKEND_EPOLL, "io_uring"), ON_EPOLL);
    CHECK_EQ(start(FADEN_BACKEND_EPOLL, "kqueue"), ON_EPOLL);
    if (has_uring()) {
        CHECK_EQ(start(FADEN_BACKEND_IO_URING, "epoll"), ON_URING);
        CHECK_EQ(start(FADEN_BACKEND_AUTO, "io_uring"), ON_URING);
        CHECK_EQ(start(FADEN_BACKEND_AUTO, NULL), ON_URING);
        CHECK_STR(reason, "");
    } else {
        CHECK(start(FADEN_BACKEND_AUTO, "io_uring") < 0);
        CHECK_EQ(start(FADEN_BACKEND_AUTO, NULL), ON_EPOLL);
        CHECK(reason[0] != '\0');
    }
}

TEST(an_unknown_back_end_is_an_error_that_lists_the_known_ones)
{
    CHECK_EQ(start(FADEN_BACKEND_AUTO, "kqueue"), -FADEN_EBACKEND);
    CHECK_CONTAINS(faden_strerror(-FADEN_EBACKEND), "io_uring");
    CHECK_CONTAINS(faden_strerror(-FADEN_EBACKEND), "epoll");
}

static struct refusal {
    unsigned call;
    int error;
} refusal;

static void start_without_a_ring(void)
{
    refuse_system_call(refusal.call, refusal.error);
    CHECK_EQ(start(FADEN_BACKEND_AUTO, NULL), ON_EPOLL);
    CHECK_CONTAINS(reason, "io_uring");
    CHECK(start(FADEN_BACKEND_AUTO, "io_uring") < 0);

    const int result = start(FADEN_BACKEND_IO_URING, NULL);
    CHECK(result < 0);
    if (refusal.call == SYS_io_uring_setup) {
        CHECK_EQ(result, -refusal.error);
        CHECK_CONTAINS(faden_backend_reason(), strerror(refusal.error));
    }
}

TEST(epoll_takes_over_from_a_ring_that_is_refused_unless_the_ring_was_demanded)
{
    static const struct refusal refusals[] = {
        {SYS_io_uring_setup, EPERM},    {SYS_io_uring_setup, ENOSYS}, {SYS_io_uring_setup, ENOMEM},
        {SYS_io_uring_register, EPERM}, {SYS_io_uring_enter, EPERM},
    };

    if (!has_uring())
        SKIP("io_uring cannot start here");
    for (size_t i = 0; i < COUNT_OF(refusals); i++) {
        refusal = refusals[i];
        check_in_child(start_without_a_ring);
    }
}

/* Each limit stops the start one descriptor later, so every worker gets its turn to fail. */
TEST(when_a_later_worker_cannot_start_run_unwinds_and_returns_the_cause)
{
    const size_t descriptors = test_open_descriptors();
    struct rlimit usual;

    REQUIRE(getrlimit(RLIMIT_NOFILE, &usual) == 0);
    for (enum faden_backend backend = FADEN_BACKEND_AUTO; backend <= FADEN_BACKEND_EPOLL;
         backend++) {
        struct rlimit tight = {.rlim_max = usual.rlim_max};
        int result = -EMFILE;

        if (backend == FADEN_BACKEND_IO_URING && !has_uring())
            continue;
        for (; result == -EMFILE; tight.rlim_cur++) {
            const faden_config config = {.workers = 4, .backend = backend};

            REQUIRE(tight.rlim_cur < 200 && setrlimit(RLIMIT_NOFILE, &tight) == 0);
            result = faden_run(&config, report_common_backend, NULL);
            REQUIRE(setrlimit(RLIMIT_NOFILE, &usual) == 0);
            CHECK_EQ(test_open_descriptors(), descriptors);
        }
        CHECK(result == ON_URING || result == ON_EPOLL);
    }
}

static void start_without_threads(void)
{
    const size_t descriptors = test_open_descriptors();
    shared_int ran = 0;

    refuse_system_call(SYS_clone3, EAGAIN);
    refuse_system_call(SYS_clone, EAGAIN);
    CHECK_EQ(faden_run(&(faden_config){.workers = 3}, count_one, &ran), -EAGAIN);
    CHECK(faden_backend_reason()[0] != '\0');
    CHECK_EQ(ran, 0);
    CHECK_EQ(test_open_descriptors(), descriptors);
    CHECK_EQ(faden_run(NULL, count_one, &ran), 0);
}

TEST(when_no_thread_can_start_only_one_worker_runs)
{
    if (test_is_emulated())
        SKIP("the emulator has no seccomp");
    check_in_child(start_without_threads);
}

static int count_inheritable_descriptors(void *unused)
{
    int count = 0;

    (void)unused;
    for (int fd = 0; fd < 256; fd++)
        count += fcntl(fd, F_GETFD) == 0;
    return count;
}

TEST(the_runtimes_descriptors_close_on_exec)
{
    faden_config config = {.workers = 2, .stop_on_signal = true};
    const int before = count_inheritable_descriptors(NULL);

    CHECK_EQ(faden_run(&config, count_inheritable_descriptors, NULL), before);
    config.backend = FADEN_BACKEND_EPOLL;
    CHECK_EQ(faden_run(&config, count_inheritable_descriptors, NULL), before);
}
