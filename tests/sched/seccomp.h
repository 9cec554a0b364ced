/* Narrowing the system calls of a test's own child process. An emulator cannot do this. */
#ifndef TESTS_SCHED_SECCOMP_H
#define TESTS_SCHED_SECCOMP_H

#include "sched/support.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

/* From now on, one call (or two) gets one SECCOMP_RET_ verdict, and all others another. */
static inline void judge_system_calls(unsigned number, unsigned also, unsigned verdict,
                                      unsigned otherwise)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 1, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, also, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, verdict),
        BPF_STMT(BPF_RET | BPF_K, otherwise),
    };
    const struct sock_fprog program = {COUNT_OF(filter), filter};

    REQUIRE(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    REQUIRE(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0);
}

/* Make a system call fail, as a container or an old kernel does. */
static inline void refuse_system_call(unsigned number, int error)
{
    judge_system_calls(number, number, SECCOMP_RET_ERRNO | (unsigned)error, SECCOMP_RET_ALLOW);
}

#endif
