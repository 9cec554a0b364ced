/* Counting the threads of the test's process. */
#ifndef TESTS_OFFLOAD_THREADS_H
#define TESTS_OFFLOAD_THREADS_H

#include "harness.h"

#include <dirent.h>
#include <stdio.h>
#include <string.h>

/* How many threads have a name that starts with prefix. */
static inline int threads_named(const char *prefix)
{
    DIR *tasks = opendir("/proc/self/task");
    REQUIRE(tasks);
    int count = 0;
    for (const struct dirent *task; (task = readdir(tasks));) {
        char path[300], name[32];
        (void)snprintf(path, sizeof path, "/proc/self/task/%s/comm", task->d_name);
        FILE *file = task->d_name[0] == '.' ? NULL : fopen(path, "re");
        if (!file)
            continue;
        count += fgets(name, sizeof name, file) && strncmp(name, prefix, strlen(prefix)) == 0;
        (void)fclose(file);
    }
    closedir(tasks);
    return count;
}

#endif
