/* How many CPUs this process may use. */
#ifndef FADEN_RUNTIME_CPUS_H
#define FADEN_RUNTIME_CPUS_H

/* By the calling thread's affinity mask. At least 1. */
int faden__cpus_allowed(void);

/* By the tightest CPU quota of the process's cgroups and their ancestors, rounded up; INT_MAX if
 * there is none. The arguments are /proc/self/cgroup and /sys/fs/cgroup, or a test's likeness. */
int faden__cpus_in_quota(const char *membership, const char *root);

#endif
