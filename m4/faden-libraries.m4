# The libraries that faden can use. Each macro sets an Automake conditional, the
# flags to link with, and a faden_<name> line for the summary.

# FADEN_TRY_LIBRARY(HEADER, FUNCTION, LIBS, IF-FOUND, IF-MISSING)
AC_DEFUN([FADEN_TRY_LIBRARY], [
AC_MSG_CHECKING([for $2 in $1 and $3])
faden_saved_LIBS=$LIBS
LIBS="$3 $LIBS"
AC_LINK_IFELSE(
    [AC_LANG_PROGRAM([[#define _GNU_SOURCE 1
                       #include <$1>]],
                     [[void (*volatile used)(void) = (void (*)(void))$2; return !used;]])],
    [faden_found=yes], [faden_found=no])
LIBS=$faden_saved_LIBS
AC_MSG_RESULT([$faden_found])
AS_IF([test "$faden_found" = yes], [$4], [$5])
])

# Required unless declined: a quiet fall back to epoll would cost speed unnoticed.
AC_DEFUN([FADEN_LIBURING], [
AC_ARG_WITH([liburing],
    [AS_HELP_STRING([--without-liburing], [build the epoll back end only])])
AS_IF([test "$with_liburing" = no],
    [faden_liburing="no (epoll only)"],
    [FADEN_TRY_LIBRARY([liburing.h], [io_uring_submit_and_get_events], [-luring],
        [faden_liburing=yes
         LIBURING_LIBS=-luring
         AC_DEFINE([HAVE_LIBURING], [1], [Define to build the io_uring back end.])],
        [AC_MSG_ERROR([liburing 2.3 or later is missing.
Install the package liburing-dev, or configure --without-liburing for epoll only.])])])
AC_SUBST([LIBURING_LIBS])
AM_CONDITIONAL([HAVE_LIBURING], [test "$faden_liburing" = yes])
])

AC_DEFUN([FADEN_OPENSSL], [
AC_ARG_WITH([openssl],
    [AS_HELP_STRING([--without-openssl], [leave out libfaden-tls])])
AS_IF([test "$with_openssl" = no],
    [faden_openssl=no],
    [FADEN_TRY_LIBRARY([openssl/ssl.h], [SSL_get1_peer_certificate], [-lssl -lcrypto],
        [faden_openssl=yes
         OPENSSL_LIBS="-lssl -lcrypto"
         AC_DEFINE([HAVE_TLS], [1], [Define if libfaden-tls is built.])],
        [AS_IF([test "$with_openssl" = yes],
             [AC_MSG_ERROR([OpenSSL 3 is missing. Install the package libssl-dev.])])
         faden_openssl="no (libfaden-tls needs OpenSSL 3: install the package libssl-dev)"])])
AC_SUBST([OPENSSL_LIBS])
AM_CONDITIONAL([HAVE_TLS], [test "$faden_openssl" = yes])
])

AC_DEFUN([FADEN_ZLIB], [
AC_ARG_WITH([zlib],
    [AS_HELP_STRING([--without-zlib], [leave gzip out of libfaden-http])])
AS_IF([test "$with_zlib" = no],
    [faden_zlib=no],
    [FADEN_TRY_LIBRARY([zlib.h], [inflateReset], [-lz],
        [faden_zlib=yes
         ZLIB_LIBS=-lz
         AC_DEFINE([HAVE_ZLIB], [1], [Define if libfaden-http has gzip.])],
        [AS_IF([test "$with_zlib" = yes],
             [AC_MSG_ERROR([zlib is missing. Install the package zlib1g-dev.])])
         faden_zlib="no (it needs the package zlib1g-dev)"])])
AC_SUBST([ZLIB_LIBS])
AM_CONDITIONAL([HAVE_ZLIB], [test "$faden_zlib" = yes])
])

AC_DEFUN([FADEN_NGHTTP2], [
AC_ARG_WITH([nghttp2],
    [AS_HELP_STRING([--without-nghttp2], [leave HTTP/2 out of libfaden-http])])
AS_IF([test "$with_nghttp2" = no],
    [faden_nghttp2=no],
    [FADEN_TRY_LIBRARY([nghttp2/nghttp2.h], [nghttp2_session_change_extpri_stream_priority],
        [-lnghttp2],
        [faden_nghttp2=yes
         NGHTTP2_LIBS=-lnghttp2
         AC_DEFINE([HAVE_HTTP2], [1], [Define if libfaden-http has HTTP/2.])
         AC_CHECK_DECLS(
             [nghttp2_option_set_stream_reset_rate_limit, nghttp2_option_set_max_continuations],
             [], [], [[#include <nghttp2/nghttp2.h>]])],
        [AS_IF([test "$with_nghttp2" = yes],
             [AC_MSG_ERROR([nghttp2 1.49 or later is missing. Install the package libnghttp2-dev.])])
         faden_nghttp2="no (it needs nghttp2 1.49 or later: install the package libnghttp2-dev)"])])
AC_SUBST([NGHTTP2_LIBS])
AM_CONDITIONAL([HAVE_HTTP2], [test "$faden_nghttp2" = yes])
])

AC_DEFUN([FADEN_JANSSON], [
AC_ARG_WITH([jansson],
    [AS_HELP_STRING([--without-jansson], [leave out the example of a JSON service])])
AS_IF([test "$with_jansson" = no],
    [faden_jansson=no],
    [FADEN_TRY_LIBRARY([jansson.h], [json_object_getn], [-ljansson],
        [faden_jansson=yes],
        [AS_IF([test "$with_jansson" = yes],
             [AC_MSG_ERROR([jansson is missing. Install the package libjansson-dev.])])
         faden_jansson="no (it needs TLS, and the package libjansson-dev)"])])
AS_IF([test "$faden_jansson" = yes && test "$faden_openssl" != yes],
    [faden_jansson="no (it needs TLS)"])
AM_CONDITIONAL([HAVE_JANSSON], [test "$faden_jansson" = yes])
])

AC_DEFUN([FADEN_LIBPQ], [
AC_ARG_WITH([libpq],
    [AS_HELP_STRING([--without-libpq], [leave out the PostgreSQL example])])
AS_IF([test "$with_libpq" = no],
    [faden_libpq=no],
    [AC_CHECK_TOOL([PG_CONFIG], [pg_config], [false])
     faden_libpq_headers=`$PG_CONFIG --includedir 2>/dev/null`
     LIBPQ_CFLAGS=${faden_libpq_headers:+-I$faden_libpq_headers}
     faden_saved_CPPFLAGS=$CPPFLAGS
     CPPFLAGS="$CPPFLAGS $LIBPQ_CFLAGS"
     FADEN_TRY_LIBRARY([libpq-fe.h], [PQconnectStart], [-lpq],
        [faden_libpq=yes
         LIBPQ_LIBS=-lpq
         AC_DEFINE([HAVE_LIBPQ], [1], [Define if the PostgreSQL example is built.])],
        [AS_IF([test "$with_libpq" = yes],
             [AC_MSG_ERROR([libpq is missing. Install the package libpq-dev.])])
         faden_libpq="no (it needs the package libpq-dev)"])
     CPPFLAGS=$faden_saved_CPPFLAGS])
AC_SUBST([LIBPQ_CFLAGS])
AC_SUBST([LIBPQ_LIBS])
AM_CONDITIONAL([HAVE_LIBPQ], [test "$faden_libpq" = yes])
])

# Only `make check` needs CUnit, so that is where its absence is reported.
AC_DEFUN([FADEN_CUNIT], [
AC_ARG_WITH([cunit],
    [AS_HELP_STRING([--without-cunit],
        [run the tests on a minimal runner (the default for cross builds)])],
    [], [AS_IF([test "$cross_compiling" = yes], [with_cunit=no])])
faden_cunit_missing=no
AS_IF([test "$with_cunit" = no],
    [faden_cunit="minimal runner"],
    [FADEN_TRY_LIBRARY([CUnit/CUnit.h], [CU_run_all_tests], [-lcunit],
        [faden_cunit=CUnit
         CUNIT_LIBS=-lcunit
         AC_DEFINE([HAVE_CUNIT], [1], [Define to run the tests on CUnit.])],
        [faden_cunit_missing=yes
         faden_cunit="no (they need the package libcunit1-dev)"])])
AC_SUBST([CUNIT_LIBS])
AM_CONDITIONAL([CUNIT_MISSING], [test "$faden_cunit_missing" = yes])
])
