#include "sched/guard.h"

#include "base/lock.h"
#include "sched/report.h"
#include "sched/sanitizers.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifndef MADV_GUARD_INSTALL
#define MADV_GUARD_INSTALL 102 /* Linux 6.13: a guard that costs no mapping */
#endif

static void report_map_limit(void)
{
    static FADEN__ATOMIC(bool) reported;
    if (!atomic_exchange(&reported, true))
        faden__say("no more stacks can be mapped: raise the sysctl vm.max_map_count, as each "
                   "guarded stack takes two mappings before Linux 6.13");
}

static char *map(size_t size, int protection)
{
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK;
    char *start = mmap(NULL, size, protection, flags, -1, 0);
    return start == MAP_FAILED ? NULL : start;
}

char *faden__map_stacks(size_t size)
{
    char *start = map(size, PROT_READ | PROT_WRITE);
    if (!start) {
        /* If not even an empty page can be had, what ran out is mappings and not memory. */
        char *page = map(1, PROT_NONE);
        if (page)
            munmap(page, 1);
        else
            report_map_limit();
        return NULL;
    }
    /* EINVAL means that this kernel has no huge pages to opt out of. */
    if (madvise(start, size, MADV_NOHUGEPAGE) && errno != EINVAL) {
        munmap(start, size);
        return NULL;
    }
    return start;
}

/* An emulator may accept the advice and do nothing, so the first guard has to prove itself: the
 * kernel must fail to read a path from it. Valgrind would try that read itself, and crash. */
static bool install_marker(char *start, size_t size)
{
    enum support {
        UNKNOWN,
        PROVEN,
        MISSING
    };
    static FADEN__ATOMIC(unsigned) support;

    unsigned known = atomic_load_explicit(&support, memory_order_relaxed);
    if (known == MISSING || (known == UNKNOWN && faden__under_valgrind()) ||
        madvise(start, size, MADV_GUARD_INSTALL))
        return false;
    if (known == UNKNOWN) {
        bool faults = syscall(SYS_faccessat, AT_FDCWD, start, F_OK) && errno == EFAULT;
        known = faults ? PROVEN : MISSING;
        atomic_store_explicit(&support, known, memory_order_relaxed);
    }
    return known == PROVEN;
}

bool faden__guard(char *start, size_t size)
{
    if (install_marker(start, size) || mprotect(start, size, PROT_NONE) == 0)
        return true;
    if (errno == ENOMEM)
        report_map_limit();
    return false;
}
