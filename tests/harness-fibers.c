/* The setups that run a test inside faden_run. */
#include "harness.h"

#include <faden.h>

#include <string.h>

static int do_nothing(void *unused)
{
    (void)unused;
    return 0;
}

static int call_body(void *body)
{
    (*(void (**)(void))body)();
    return 0;
}

static void run(const struct test_setup *setup, void (*body)(void))
{
    const faden_config config = {
        .workers = setup->workers,
        .backend = (enum faden_backend)setup->backend,
        .virtual_clock = setup->virtual_clock,
        .seed = setup->seed,
    };

    if (setup->backend == FADEN_BACKEND_IO_URING && faden_run(&config, do_nothing, NULL) < 0)
        SKIP(faden_backend_reason());

    const int result = faden_run(&config, call_body, &body);
    if (result != 0)
        CHECK_EQ(result, 0);
}

bool test_is_simulated(void)
{
    const char *backend = faden_backend_name();
    return backend && strcmp(backend, "simulated") == 0;
}

static bool is_about_the_network(const char *file)
{
    return strstr(file, "tests/http/") || strstr(file, "tests/net/") ||
           strstr(file, "tests/stream/") || strstr(file, "tests/tls/");
}

const struct test_setup test_on_several_workers[] = {
    {run, " (1 worker)", .workers = 1},
    {run, " (2 workers)", .workers = 2},
    {run, " (4 workers)", .workers = 4},
    {0},
};

/* clang-format off */
#define KERNEL_SETUPS \
    {run, " (io_uring, 1 worker)", .workers = 1, .backend = FADEN_BACKEND_IO_URING}, \
    {run, " (io_uring, 2 workers)", .workers = 2, .backend = FADEN_BACKEND_IO_URING}, \
    {run, " (epoll, 1 worker)", .workers = 1, .backend = FADEN_BACKEND_EPOLL}, \
    {run, " (epoll, 2 workers)", .workers = 2, .backend = FADEN_BACKEND_EPOLL}
/* clang-format on */
#define SIMULATED run, " (simulated)", .workers = 1, .backend = FADEN_BACKEND_SIMULATED

const struct test_setup test_on_a_fiber[] = {
    {run, .workers = 1},
    {SIMULATED, .suits = is_about_the_network},
    {0},
};

const struct test_setup test_on_the_virtual_clock[] = {
    {run, .workers = 1, .virtual_clock = true},
    {SIMULATED, .suits = is_about_the_network},
    {0},
};

const struct test_setup test_on_each_backend[] = {KERNEL_SETUPS, {0}};
const struct test_setup test_on_each_network[] = {KERNEL_SETUPS, {SIMULATED}, {0}};

const struct test_setup test_in_a_simulation[] = {
    {SIMULATED},
    {run, " (simulated, seeded)", .workers = 1, .backend = FADEN_BACKEND_SIMULATED, .seed = 7},
    {0},
};
