# FADEN_PORT
# Set PORT to the folder under arch/ that serves the host, and PORT_<CPU> for Automake.
AC_DEFUN([FADEN_PORT], [
AC_MSG_CHECKING([for a port to $host])
AS_CASE([$host],
    [*x32 | *ilp32], [PORT=none],
    [aarch64-*linux*], [PORT=aarch64],
    [m68k-*linux*], [PORT=m68k],
    [x86_64-*linux*], [PORT=x86_64],
    [PORT=none])
AC_MSG_RESULT([$PORT])
AS_IF([test "$PORT" = none],
    [AC_MSG_ERROR([there is no port to $host.
faden runs on Linux on aarch64, m68k and x86_64; docs/coroutines.md shows how to add a port.])])
AC_SUBST([PORT])
AM_CONDITIONAL([PORT_AARCH64], [test "$PORT" = aarch64])
AM_CONDITIONAL([PORT_M68K], [test "$PORT" = m68k])
AM_CONDITIONAL([PORT_X86_64], [test "$PORT" = x86_64])
])
