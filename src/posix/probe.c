#include "posix/libc.h"

#include "posix/probe.h"

#include "base/lock.h"
#include "base/print.h"
#include "base/result.h"

#include <faden/version.h>

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

char faden__probe_buffer;

_Noreturn static void refuse(const char *cause, const char *advice)
{
    faden__say("libfaden-posix is not in effect: %s", cause);
    faden__say("%s", advice);
    abort();
}

void faden__check_core(const char *release)
{
    Dl_info core;
    if (!dladdr(release, &core) || !strstr(core.dli_fname, "libfaden.so"))
        refuse("the program has its own static copy of libfaden",
               "link the program with the shared libfaden");
    if (strcmp(release, FADEN_VERSION) != 0)
        refuse("libfaden is of another release", "install libfaden " FADEN_VERSION);
}

void faden__refuse_late_loading(void)
{
    refuse("it was loaded after libfaden", "link the program itself with -lfaden-posix");
}

/* This makes a real call, since a sanitizer may come first and then pass the call on. */
static bool reads_arrive(void)
{
    __typeof__(&read) programs_read = (__typeof__(&read))dlsym(RTLD_DEFAULT, "read");
    return programs_read && programs_read(-1, &faden__probe_buffer, 0) == 0;
}

/* ThreadSanitizer always keeps these to itself. */
static bool static_initialisers_arrive(void)
{
    return __tsan_acquire || faden__is_in_posix(dlsym(RTLD_DEFAULT, "__cxa_guard_acquire"));
}

void faden__prove_in_effect(void)
{
    static FADEN__ATOMIC(bool) proven;
    if (FADEN__LIKELY(atomic_load_explicit(&proven, memory_order_relaxed)))
        return;

    FADEN__KEEP_ERRNO;
    if (!reads_arrive())
        refuse("the program finds libc first",
               "link the program itself with -lfaden-posix, before any -lc or -lpthread; if only "
               "a library of the program uses it, put -Wl,--no-as-needed in front");
    if (!static_initialisers_arrive())
        refuse("the program finds the C++ library first",
               "link the program with -lfaden-posix before any -lstdc++ or -lc++");
    atomic_store_explicit(&proven, true, memory_order_relaxed);
}
