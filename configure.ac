AC_PREREQ([2.69])
AC_INIT([faden], [0.2.0])
AC_CONFIG_SRCDIR([include/faden/context.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIR([m4])
AC_CONFIG_HEADERS([config.h])
AC_REQUIRE_AUX_FILE([tap-driver.sh])
AC_CANONICAL_HOST

AM_INIT_AUTOMAKE([1.14 foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

FADEN_PORT

AC_PROG_CC
AC_PROG_CXX
AC_PROG_AWK
AM_PROG_AS
LT_INIT

FADEN_CFLAGS([WARNING_CFLAGS],
    [-Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes])
# The first two serve profilers and backtraces. The next two make calls and
# thread-local variables as cheap in the shared library as in the static one.
# The last keeps the pointers that a switch depends on out of vector registers.
FADEN_CFLAGS([CODE_CFLAGS],
    [-fno-omit-frame-pointer -fasynchronous-unwind-tables \
     -fno-semantic-interposition -ftls-model=initial-exec -fno-tree-slp-vectorize])
# Without probes, a frame larger than a stack's guard can step over it.
FADEN_CFLAGS([STACK_PROBE_CFLAGS], [-fstack-clash-protection])

FADEN_LIBC
FADEN_LIBURING
FADEN_OPENSSL
FADEN_ZLIB
FADEN_NGHTTP2
FADEN_JANSSON
FADEN_LIBPQ
FADEN_POSIX
FADEN_HIREDIS
FADEN_CUNIT

AC_ARG_ENABLE([examples],
    [AS_HELP_STRING([--disable-examples], [build the examples only for make check])],
    [], [enable_examples=yes])
AM_CONDITIONAL([EXAMPLES], [test "$enable_examples" != no])

AC_CHECK_HEADERS([valgrind/valgrind.h])
AS_IF([test "$cross_compiling" = yes],
    [AC_DEFINE([CROSS_COMPILED], [1], [Define if the tests will run under an emulator.])])

AC_CONFIG_FILES([
    Makefile
    packaging/pkgconfig/faden.pc
    packaging/pkgconfig/faden-http.pc
    packaging/pkgconfig/faden-posix.pc
    packaging/pkgconfig/faden-tls.pc
])
AC_OUTPUT

AC_MSG_NOTICE([faden $PACKAGE_VERSION is configured:

  port           $PORT
  C library      $faden_libc
  io_uring       $faden_liburing
  TLS            $faden_openssl
  gzip           $faden_zlib
  HTTP/2         $faden_nghttp2
  interception   $faden_posix
  examples       $enable_examples
  JSON example   $faden_jansson
  libpq example  $faden_libpq
  shop example   $faden_shop
  tests          $faden_cunit
])
