#include "runtime/cpus.h"

#include <limits.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_CPUS = 8192
};

int faden__cpus_allowed(void)
{
    cpu_set_t sets[MAX_CPUS / CPU_SETSIZE];
    return sched_getaffinity(0, sizeof sets, sets) ? 1 : CPU_COUNT_S(sizeof sets, sets);
}

/* The first or second number in a file; 0 or less if it is missing, or "max". */
static long long number_in(const char *folder, const char *name, bool second)
{
    char path[PATH_MAX], text[64], *rest;
    if (snprintf(path, sizeof path, "%s/%s", folder, name) >= (int)sizeof path)
        return 0;
    FILE *file = fopen(path, "re");
    if (!file)
        return 0;
    bool has_text = fgets(text, sizeof text, file);
    (void)fclose(file);
    if (!has_text)
        return 0;
    long long first = strtoll(text, &rest, 10);
    return second ? strtoll(rest, NULL, 10) : first;
}

static int quota_of(const char *folder, bool unified)
{
    long long quota = number_in(folder, unified ? "cpu.max" : "cpu.cfs_quota_us", false);
    long long period = number_in(folder, unified ? "cpu.max" : "cpu.cfs_period_us", unified);
    if (quota <= 0 || period <= 0 || quota / period >= INT_MAX)
        return INT_MAX;
    return (int)((quota - 1) / period + 1);
}

/* Going up also finds a container's own group, which is mounted as the root. */
static int tightest_quota(const char *root, const char *group, bool unified)
{
    char folder[PATH_MAX];
    int least = INT_MAX;
    if (snprintf(folder, sizeof folder, "%s%s%s/", root, unified ? "" : "/cpu", group) >=
        (int)sizeof folder)
        return least;
    for (char *end; (end = strrchr(folder + strlen(root), '/'));) {
        *end = '\0';
        int quota = quota_of(folder, unified);
        least = quota < least ? quota : least;
    }
    return least;
}

static bool lists_cpu(char *controllers)
{
    for (const char *name; (name = strsep(&controllers, ","));)
        if (strcmp(name, "cpu") == 0)
            return true;
    return false;
}

/* Each line is "number:controllers:group". Version 2 names no controllers. */
int faden__cpus_in_quota(const char *membership, const char *root)
{
    char line[PATH_MAX];
    int least = INT_MAX;
    FILE *file = fopen(membership, "re");
    if (!file)
        return least;
    while (fgets(line, sizeof line, file)) {
        char *group = line;
        line[strcspn(line, "\n")] = '\0';
        strsep(&group, ":");
        char *controllers = strsep(&group, ":");
        if (!group)
            continue;
        bool unified = !*controllers;
        int quota =
            unified || lists_cpu(controllers) ? tightest_quota(root, group, unified) : least;
        least = quota < least ? quota : least;
    }
    (void)fclose(file);
    return least;
}
