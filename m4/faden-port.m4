# FADEN_PORT
# Set PORT to the folder under arch/ that serves the host, and PORTS to the names of them all.
AC_DEFUN([FADEN_PORT], [
AC_MSG_CHECKING([for a port to $host])
PORTS=`cd "$srcdir/arch" && echo */context.S | sed 's|/context\.S||g'`
AS_CASE([$host],
    [*x32 | *ilp32], [PORT=none],
    [arm*eb-* | armv*b-*], [PORT=none],
    [arm*-*linux*hf], [PORT=arm],
    [arm*], [PORT=none],
    [i?86-*linux*], [PORT=i386],
    [powerpc64le-*linux*], [PORT=ppc64le],
    [*linux*], [PORT=$host_cpu],
    [PORT=none])
test -f "$srcdir/arch/$PORT/context.S" || PORT=none
AC_MSG_RESULT([$PORT])
AS_IF([test "$PORT" = none],
    [AC_MSG_ERROR([there is no port to $host.
faden runs on Linux on these CPUs (arm with hard float): $PORTS.
docs/coroutines.md shows how to add a port.])])
AC_SUBST([PORT])
AC_SUBST([PORTS])
])
