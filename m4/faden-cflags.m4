# FADEN_CFLAGS(VARIABLE, FLAGS)
# Substitute as VARIABLE those of FLAGS that the C compiler takes without complaint.
AC_DEFUN([FADEN_CFLAGS], [
$1=
faden_saved_CFLAGS=$CFLAGS
for faden_flag in $2; do
    AC_MSG_CHECKING([whether $CC accepts $faden_flag])
    CFLAGS="$faden_saved_CFLAGS -Werror $faden_flag"
    AC_COMPILE_IFELSE([AC_LANG_SOURCE([[int main(void) { return 0; }]])],
        [$1="${$1:+$$1 }$faden_flag"; AC_MSG_RESULT([yes])],
        [AC_MSG_RESULT([no])])
done
CFLAGS=$faden_saved_CFLAGS
AC_SUBST([$1])
])
