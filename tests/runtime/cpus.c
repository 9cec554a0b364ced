/* FADEN_PER_CPU: the affinity mask, and the quotas of both versions of cgroups. */
#include "sched/support.h"

#include "runtime/cpus.h"

#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <sched.h>
#include <sys/stat.h>

static int count_workers(void *unused)
{
    (void)unused;
    return faden_worker_count();
}

TEST(per_cpu_respects_the_affinity_mask)
{
    const faden_config config = {.workers = FADEN_PER_CPU};
    cpu_set_t usual, one;

    REQUIRE(sched_getaffinity(0, sizeof usual, &usual) == 0);
    const int workers = faden_run(&config, count_workers, NULL);
    CHECK(workers >= 1 && workers <= CPU_COUNT(&usual));

    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    REQUIRE(sched_setaffinity(0, sizeof one, &one) == 0);
    CHECK_EQ(faden_run(&config, count_workers, NULL), 1);
    REQUIRE(sched_setaffinity(0, sizeof usual, &usual) == 0);
}

static char root[64];

/* Stands in for the C library's, so that the runtime finds the mock tree while there is one. */
FILE *fopen(const char *path, const char *mode) /* NOLINT(readability-inconsistent-*) */
{
    static const char mount[] = "/sys/fs/cgroup";
    char mock[PATH_MAX];

    (void)snprintf(mock, sizeof mock, "%s", path);
    if (root[0] && strcmp(path, "/proc/self/cgroup") == 0)
        (void)snprintf(mock, sizeof mock, "%s/membership", root);
    if (root[0] && strncmp(path, mount, strlen(mount)) == 0)
        (void)snprintf(mock, sizeof mock, "%s%s", root, path + strlen(mount));
    const int fd = open(mock, *mode == 'w' ? O_WRONLY | O_CREAT | O_TRUNC : O_RDONLY, 0600);
    return fd < 0 ? NULL : fdopen(fd, mode);
}

/* Write a file of the mock cgroup tree, making its folders. */
static void put(const char *name, const char *text)
{
    char path[256];

    (void)snprintf(path, sizeof path, "%s/%s", root, name);
    for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        REQUIRE(mkdir(path, 0700) == 0 || errno == EEXIST);
        *slash = '/';
    }
    FILE *file = fopen(path, "we");
    REQUIRE(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static int quota_for(const char *membership)
{
    char path[256];

    put("membership", membership);
    (void)snprintf(path, sizeof path, "%s/membership", root);
    return faden__cpus_in_quota(path, root);
}

static void check_version_2(void)
{
    put("app/web/cpu.max", "max 100000\n");
    CHECK_EQ(quota_for("0::/app/web\n"), INT_MAX);
    put("app/web/cpu.max", "800000 100000\n");
    CHECK_EQ(quota_for("0::/app/web\n"), 8);
    put("app/cpu.max", "250000 100000\n");
    CHECK_EQ(quota_for("0::/app/web\n"), 3);
    CHECK_EQ(quota_for("0::/\n"), INT_MAX);
    put("app/cpu.max", "1000 100000\n");
    CHECK_EQ(quota_for("0::/app/web"), 1);
    put("app/cpu.max", "1000 0\n");
    CHECK_EQ(quota_for("nonsense\n\n0::/app\n"), INT_MAX);
}

static void check_version_1(void)
{
    put("cpu/job/cpu.cfs_period_us", "50000\n");
    put("cpu/job/cpu.cfs_quota_us", "-1\n");
    CHECK_EQ(quota_for("4:cpu,cpuacct:/job\n"), INT_MAX);
    put("cpu/job/cpu.cfs_quota_us", "200000\n");
    CHECK_EQ(quota_for("5:memory:/other\n4:cpuacct,cpu:/job\n0::/\n"), 4);
    CHECK_EQ(quota_for("3:cpuset:/job\n"), INT_MAX);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    return remove(path);
}

static void make_tree(void)
{
    (void)snprintf(root, sizeof root, "/tmp/faden-cgroup-XXXXXX");
    REQUIRE(mkdtemp(root));
}

TEST(per_cpu_respects_the_quota)
{
    if (faden__cpus_allowed() < 2)
        SKIP("with one CPU a quota changes nothing");
    const faden_config config = {.workers = FADEN_PER_CPU};

    make_tree();
    put("membership", "0::/app\n");
    put("app/cpu.max", "200000 100000\n");
    CHECK_EQ(faden_run(&config, count_workers, NULL), 2);
    put("app/cpu.max", "100000 100000\n");
    CHECK_EQ(faden_run(&config, count_workers, NULL), 1);
    CHECK_EQ(nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

TEST(the_tightest_quota_of_a_cgroup_and_its_ancestors_holds_rounded_up)
{
    make_tree();
    check_version_2();
    check_version_1();

    /* A container sees its own group as the root, under the name that the host knows. */
    put("cpu.max", "200000 100000\n");
    CHECK_EQ(quota_for("0::/host/knows/best\n"), 2);

    CHECK_EQ(nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
    CHECK_EQ(faden__cpus_in_quota(root, root), INT_MAX);
}
