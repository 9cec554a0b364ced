/* The fallbacks for kernels and sandboxes that lack the newer calls. A seccomp filter in the test's
 * own process stands in for one. */
#include "io/scratch.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

static bool refuse_call(unsigned number, unsigned error)
{
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog filter = {sizeof steps / sizeof *steps, steps};
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter, 0, 0) == 0;
}

/* It lasts for the whole program, and the helper threads that start later inherit it. */
static bool refuse_newer_calls(void)
{
    return !test_is_emulated() && refuse_call(SYS_openat2, ENOSYS) &&
           refuse_call(SYS_pidfd_open, ENOSYS) && refuse_call(SYS_preadv2, ENOSYS) &&
           refuse_call(SYS_pwritev2, ENOSYS) && refuse_call(SYS_statx, EPERM);
}

#define ON_AN_OLD_KERNEL       \
    if (!refuse_newer_calls()) \
    SKIP("seccomp filters are not available")

IO_TEST(files_work_and_stay_beneath_their_directory)
{
    ON_AN_OLD_KERNEL;
    IN_SCRATCH;
    faden_file_info info;
    put_file("secret", "S", 1);
    REQUIRE(mkdir("top", 0700) == 0 && symlink("../secret", "top/out") == 0);

    int top = faden_open("top", O_RDONLY, 0);
    CHECK_EQ(faden_open_beneath(top, "out", O_RDONLY, 0), -EXDEV);
    int fd = faden_open_beneath(top, "new", O_RDWR | O_CREAT, 0600);
    CHECK_EQ(faden_pwrite(fd, "text", 4, 0), 4);
    expect_bytes(fd, "text", 4);
    CHECK(faden_fstat(fd, &info) == 0 && info.type == FADEN_FILE_REGULAR && info.size == 4);
    CHECK(faden_stat("top/new", &info) == 0 && info.permissions == 0600);
    faden_close(fd);
    faden_close(top);
}

static void wait_then_break(const int ends[2])
{
    char byte;
    {
        FADEN_TIMEOUT(2 * FADEN_MS);
        CHECK_EQ(faden_read(ends[0], &byte, 1), -ETIMEDOUT);
    }
    CHECK_EQ(faden_write(ends[1], "x", 1), 1);
    expect_bytes(ends[0], "x", 1);
    faden_close(ends[0]);
    CHECK_EQ(faden_write(ends[1], "x", 1), -EPIPE);
    faden_close(ends[1]);
}

IO_TEST(pipes_obey_deadlines_and_raise_no_signal)
{
    ON_AN_OLD_KERNEL;
    int own[2], blocking[2];
    REQUIRE(signal(SIGPIPE, SIG_DFL) != SIG_ERR);
    REQUIRE(faden_pipe(own) == 0 && pipe(blocking) == 0);
    wait_then_break(own);
    wait_then_break(blocking);
}

IO_TEST(a_child_is_waited_for)
{
    ON_AN_OLD_KERNEL;
    faden_process process;
    REQUIRE(faden_process_start(&process, (const char *const[]){"sleep", "0.02", NULL}, NULL) == 0);
    CHECK_EQ(faden_process_wait(&process), 0);
}
