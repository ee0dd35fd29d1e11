# ELDER_CHECK_PLATFORM
# Asks the compiler and not the host triplet, so that -m32 and -mx32 are refused too.
AC_DEFUN([ELDER_CHECK_PLATFORM], [
AC_MSG_CHECKING([for 64-bit little-endian Linux])
AC_COMPILE_IFELSE([AC_LANG_SOURCE([[
#if !defined __linux__ || __SIZEOF_POINTER__ != 8 || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error unsupported
#endif
]])], [AC_MSG_RESULT([yes])], [
    AC_MSG_RESULT([no])
    AC_MSG_ERROR([Elder runs only on 64-bit little-endian Linux, and "$CC $CFLAGS" builds for something else])])
])

# ELDER_CHECK_COMPILER
# Sets LLVM_VERSION, which is also the suffix of the LLVM tools that the tests and the lint run.
AC_DEFUN([ELDER_CHECK_COMPILER], [
AC_SUBST([LLVM_VERSION], [22])
AC_MSG_CHECKING([for GCC 16 or Clang $LLVM_VERSION, or later])
AC_COMPILE_IFELSE([AC_LANG_SOURCE([[
#if defined __clang__ ? __clang_major__ < $LLVM_VERSION : __GNUC__ < 16
#error too old
#endif
]])], [AC_MSG_RESULT([yes])], [
    AC_MSG_RESULT([no])
    AC_MSG_ERROR([Elder is written in C23, and needs GCC 16 or Clang $LLVM_VERSION; "$CC" is older. Name another with CC=])])
])

# ELDER_PEER(name, NAME, check that sets $found)
# An allocator for the workloads to run on: --with-name, the conditional and macro HAVE_NAME.
AC_DEFUN([ELDER_PEER], [
AC_ARG_WITH([$1],
    [AS_HELP_STRING([--without-$1], [do not build the workloads for $1 (default: if found)])])
found=no
AS_IF([test "$with_$1" != no], [$3])
AS_IF([test "$with_$1" = yes && test "$found" = no],
    [AC_MSG_ERROR([--with-$1 was given, but $1 was not found])])
with_$1=$found
AS_IF([test "$found" = yes], [AC_DEFINE([HAVE_$2], [1], [Define to run the workloads on $1.])])
AM_CONDITIONAL([HAVE_$2], [test "$found" = yes])
])

# ELDER_WARNINGS
# Sets WARNING_CFLAGS, which gcc and clang both accept.
AC_DEFUN([ELDER_WARNINGS], [
AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
WARNING_CFLAGS="-Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wstrict-prototypes"
WARNING_CFLAGS="$WARNING_CFLAGS -Wmissing-prototypes -Wold-style-definition -Wcast-qual"
WARNING_CFLAGS="$WARNING_CFLAGS -Wwrite-strings -Wformat=2 -Wundef -Wvla -Wpointer-arith"
AS_IF([test "$enable_werror" = yes], [WARNING_CFLAGS="$WARNING_CFLAGS -Werror"])
AC_SUBST([WARNING_CFLAGS])
])

# ELDER_BRANCHES
# Sets BRANCH_CFLAGS. Intel's cores from Skylake to Comet Lake do not cache the decoding of a jump
# that touches a 32-byte boundary, which slows marking by a tenth. Padding costs other cores little.
AC_DEFUN([ELDER_BRANCHES], [
AC_MSG_CHECKING([how to keep jumps off 32-byte boundaries])
BRANCH_CFLAGS=
elder_saved_cflags=$CFLAGS
for elder_flag in -Wa,-mbranches-within-32B-boundaries -mbranches-within-32B-boundaries; do
    CFLAGS="$elder_saved_cflags -Werror $elder_flag"
    AC_COMPILE_IFELSE([AC_LANG_SOURCE([extern int declared;])], [BRANCH_CFLAGS=$elder_flag; break])
done
CFLAGS=$elder_saved_cflags
AC_MSG_RESULT([${BRANCH_CFLAGS:-no way}])
AC_SUBST([BRANCH_CFLAGS])
])

# ELDER_SANITIZERS
# Sets SANITIZER_CFLAGS, for compiling and for linking.
AC_DEFUN([ELDER_SANITIZERS], [
AC_ARG_ENABLE([sanitizers],
    [AS_HELP_STRING([--enable-sanitizers=LIST], [build with "address,undefined" or "thread"])],
    [], [enable_sanitizers=no])
AS_IF([test "$enable_sanitizers" = yes], [enable_sanitizers=address,undefined])
AS_IF([test "$enable_sanitizers" != no], [
    SANITIZER_CFLAGS="-fsanitize=$enable_sanitizers -fno-sanitize-recover=all -fno-omit-frame-pointer"
    AC_MSG_CHECKING([whether $CC accepts -fsanitize=$enable_sanitizers])
    saved_CFLAGS=$CFLAGS
    CFLAGS="$CFLAGS $SANITIZER_CFLAGS"
    AC_LINK_IFELSE([AC_LANG_PROGRAM()], [AC_MSG_RESULT([yes])], [
        AC_MSG_RESULT([no])
        AC_MSG_ERROR([$CC cannot build with -fsanitize=$enable_sanitizers; see config.log])])
    CFLAGS=$saved_CFLAGS])
AC_SUBST([SANITIZER_CFLAGS])
AM_CONDITIONAL([SANITIZED], [test "$enable_sanitizers" != no])
])

# ELDER_CHECKING
# Defines CHECKING_BUILD as 0 or 1.
AC_DEFUN([ELDER_CHECKING], [
AC_ARG_ENABLE([checking],
    [AS_HELP_STRING([--enable-checking], [assert the locking rules, at some cost in speed])],
    [], [enable_checking=no])
AS_IF([test "$enable_checking" = no], [checking=0], [checking=1])
AC_DEFINE_UNQUOTED([CHECKING_BUILD], [$checking], [Define as 1 to assert the locking rules.])
])
