#include "runtime/config.h"

#include "base/reserved.h"
#include "runtime/cpus.h"
#include "sched/stack.h"

#include <faden/error.h>

#include <signal.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_STACK_SIZE ((size_t)256 << 10)

/* What GCC's stack probes take for granted on aarch64, and more than most frames anywhere. */
#define DEFAULT_GUARD_SIZE ((size_t)64 << 10)

enum {
    MAX_WORKERS = 1024,
    DEFAULT_RING_ENTRIES = 512,
    MAX_RING_ENTRIES = 32768
};

static int workers_per_cpu(void)
{
    int allowed = faden__cpus_allowed();
    int quota = faden__cpus_in_quota("/proc/self/cgroup", "/sys/fs/cgroup");
    int usable = quota < allowed ? quota : allowed;
    return usable < MAX_WORKERS ? usable : MAX_WORKERS;
}

static int backend_from_environment(enum faden_backend *backend)
{
    const char *name = secure_getenv("FADEN_BACKEND");
    if (!name || !*name)
        return 0;
    if (strcmp(name, "io_uring") == 0)
        *backend = FADEN_BACKEND_IO_URING;
    else if (strcmp(name, "epoll") == 0)
        *backend = FADEN_BACKEND_EPOLL;
    else
        return -FADEN_EBACKEND;
    return 0;
}

static bool is_valid(const faden_config *config)
{
    bool test_mode = config->virtual_clock || config->seed;
    return config->workers >= 1 && config->workers <= (test_mode ? 1 : MAX_WORKERS) &&
           ((unsigned)config->backend <= FADEN_BACKEND_EPOLL ||
            config->backend == FADEN_BACKEND_SIMULATED) &&
           config->stack_size <= FADEN__MAX_STACK_SIZE &&
           config->guard_size <= FADEN__MAX_STACK_SIZE && config->stall_threshold >= 0 &&
           config->ring_entries <= MAX_RING_ENTRIES && config->dump_signal >= 0 &&
           config->dump_signal < NSIG && !FADEN__HAS_UNKNOWN_FIELDS(config);
}

int faden__config_resolve(faden_config *config)
{
    if (config->backend == FADEN_BACKEND_SIMULATED)
        config->virtual_clock = true;
    if (config->workers == FADEN_PER_CPU)
        config->workers = config->virtual_clock || config->seed ? 1 : workers_per_cpu();
    if (!config->workers)
        config->workers = 1;
    if (!config->stack_size)
        config->stack_size = DEFAULT_STACK_SIZE;
    if (!config->guard_size)
        config->guard_size = DEFAULT_GUARD_SIZE;
    else if (config->guard_size == FADEN_NO_GUARD)
        config->guard_size = 0;
    if (!config->ring_entries)
        config->ring_entries = DEFAULT_RING_ENTRIES;

    if (!is_valid(config))
        return -EINVAL;
    return config->backend == FADEN_BACKEND_AUTO ? backend_from_environment(&config->backend) : 0;
}
