# FADEN_LIBC
# Check the C library. Where it lacks a call, src/base/libc.h or the caller makes do without.
AC_DEFUN([FADEN_LIBC], [
AC_CHECK_HEADER([linux/futex.h], [],
    [AC_MSG_ERROR([the kernel's headers are missing.
Install the package linux-libc-dev, or on Alpine linux-headers.])])
AC_COMPILE_IFELSE(
    [AC_LANG_PROGRAM([[#include <limits.h>
                       #if defined __GLIBC__ && __GLIBC__ * 100 + __GLIBC_MINOR__ < 228
                       #error too old
                       #endif]])],
    [], [AC_MSG_ERROR([faden needs glibc 2.28 or later, or musl.])])

FADEN_TRY_LIBRARY([sys/stat.h], [statx], [-pthread], [],
    [AC_DEFINE([LACKS_STATX], [1], [Define if the C library has no statx.])])
FADEN_TRY_LIBRARY([sys/uio.h], [preadv2], [-pthread], [],
    [AC_DEFINE([LACKS_PREADV2], [1], [Define if the C library has no preadv2.])])
FADEN_TRY_LIBRARY([semaphore.h], [sem_clockwait], [-pthread], [],
    [AC_DEFINE([LACKS_SEM_CLOCKWAIT], [1], [Define if the C library has no sem_clockwait.])])
faden_libc=complete
FADEN_TRY_LIBRARY([spawn.h], [posix_spawn_file_actions_addchdir_np], [-pthread], [],
    [AC_DEFINE([LACKS_SPAWN_CHDIR], [1], [Define if posix_spawn cannot change directory.])
     faden_libc="a child cannot be started in another directory (that needs glibc 2.29)"])

# Before glibc 2.34 these are in libraries of their own.
AC_SEARCH_LIBS([timer_create], [rt])
])
