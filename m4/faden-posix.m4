# libfaden-posix, which stands in for libc's calls through the dynamic linker.
AC_DEFUN([FADEN_POSIX], [
AC_ARG_ENABLE([posix],
    [AS_HELP_STRING([--disable-posix], [leave out libfaden-posix])])
AS_IF([test "$enable_posix" = no], [faden_posix=no],
    [test "$enable_shared" = yes], [faden_posix=yes],
    [test "$enable_posix" = yes], [AC_MSG_ERROR([libfaden-posix needs shared libraries.])],
    [faden_posix="no (libfaden-posix needs shared libraries)"])
AM_CONDITIONAL([HAVE_POSIX], [test "$faden_posix" = yes])

faden_saved_LIBS=$LIBS
LIBS=
AC_SEARCH_LIBS([dlsym], [dl])
AC_SUBST([DL_LIBS], [$LIBS])
LIBS="-pthread $faden_saved_LIBS"
AC_CHECK_FUNCS([pthread_cond_clockwait])
AC_CACHE_CHECK([for two versions of condition variables], [faden_cv_old_conditions],
    [AC_LINK_IFELSE(
        [AC_LANG_PROGRAM([[int newer(void *);
                           __asm__(".symver newer, pthread_cond_signal@GLIBC_2.3.2");]],
                         [[return newer(0);]])],
        [faden_cv_old_conditions=yes], [faden_cv_old_conditions=no])])
AM_CONDITIONAL([HAVE_OLD_CONDITIONS], [test "$faden_cv_old_conditions" = yes])
LIBS=$faden_saved_LIBS
])

# The example that uses it on PostgreSQL and Redis. This comes after FADEN_POSIX and FADEN_LIBPQ.
AC_DEFUN([FADEN_HIREDIS], [
FADEN_TRY_LIBRARY([hiredis/hiredis.h], [redisCommand], [-lhiredis],
    [faden_hiredis=yes], [faden_hiredis=no])
AS_IF([test "$faden_posix,$faden_libpq,$faden_hiredis" = yes,yes,yes],
    [faden_shop=yes],
    [faden_shop="no (it needs libfaden-posix, and the packages libpq-dev and libhiredis-dev)"])
AM_CONDITIONAL([HAVE_SHOP], [test "$faden_shop" = yes])
])
