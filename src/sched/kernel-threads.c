#include "sched/kernel-threads.h"

#include "base/lock.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static FADEN__ATOMIC(bool) are_expected;

void faden__expect_kernel_threads(void)
{
    if (!atomic_load_explicit(&are_expected, memory_order_relaxed))
        atomic_store_explicit(&are_expected, true, memory_order_relaxed);
}

static bool is_kernel_thread(const char *id)
{
    static const char prefix[] = "iou-wrk-";

    char path[64], name[sizeof prefix - 1];
    (void)snprintf(path, sizeof path, "/proc/self/task/%.20s/comm", id);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool matches =
        pread(fd, name, sizeof name, 0) == sizeof name && memcmp(name, prefix, sizeof name) == 0;
    close(fd);
    return matches;
}

long faden__kernel_threads(void)
{
    DIR *tasks = atomic_load(&are_expected) ? opendir("/proc/self/task") : NULL;
    if (!tasks)
        return 0;
    long count = 0;
    for (const struct dirent *task; (task = readdir(tasks));)
        count += task->d_name[0] != '.' && is_kernel_thread(task->d_name);
    closedir(tasks);
    return count;
}
