AC_PREREQ([2.69])
dnl include/elder/version.h states the version too; tests/version.c fails if they differ.
AC_INIT([Elder], [0.2.0], [], [elder])
AC_CONFIG_SRCDIR([include/elder.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([m4])
AC_CONFIG_HEADERS([build_config.h])
AC_REQUIRE_AUX_FILE([tap-driver.sh])
AM_INIT_AUTOMAKE([1.14 foreign subdir-objects tar-ustar -Wall -Werror])
AM_SILENT_RULES([yes])

dnl ---- Tools ----

AC_PROG_CC
ELDER_CHECK_PLATFORM
ELDER_CHECK_COMPILER
dnl Not AC_PROG_CXX, which would have libtool probe a language that nothing here is built in.
AC_ARG_VAR([CXX], [C++ compiler, with which the tests include the headers])
AC_CHECK_TOOLS([CXX], [g++ clang++], [c++])
AM_PROG_AR
dnl Otherwise libtool relinks each program in the build tree, and one cannot start another.
LDFLAGS="-Wl,--enable-new-dtags $LDFLAGS"
LT_INIT
AC_CHECK_TOOL([OBJCOPY], [objcopy])
AS_IF([test -z "$OBJCOPY"], [AC_MSG_ERROR([objcopy is needed (Debian: binutils)])])
PKG_PROG_PKG_CONFIG
PKG_INSTALLDIR

dnl ---- The library's dependencies ----

PKG_CHECK_MODULES([LIBCONFIG], [libconfig >= 1.5], [],
    [AC_MSG_ERROR([libconfig 1.5 or later is needed (Debian: libconfig-dev)])])
AC_CHECK_HEADER([uthash.h], [], [AC_MSG_ERROR([uthash is needed (Debian: uthash-dev)])])
AC_CHECK_HEADERS([sys/sdt.h])

dnl ---- Optional: the tests, the elder program and its peers ----

PKG_CHECK_MODULES([CMOCKA], [cmocka], [have_cmocka=yes], [have_cmocka=no])
AM_CONDITIONAL([HAVE_CMOCKA], [test "$have_cmocka" = yes])
PKG_CHECK_MODULES([JANSSON], [jansson], [elder_program=yes], [elder_program=no])
AC_CHECK_FUNC([argp_parse], [], [elder_program=no])
AM_CONDITIONAL([BUILD_ELDER_PROGRAM], [test "$elder_program" = yes])
ELDER_PEER([bdwgc], [BDWGC], [PKG_CHECK_MODULES([BDWGC], [bdw-gc >= 8.2], [found=yes], [found=no])])
ELDER_PEER([mimalloc], [MIMALLOC], [AC_CHECK_HEADER([mimalloc.h], [found=yes], [found=no])])

dnl ---- Flags ----

ELDER_WARNINGS
ELDER_BRANCHES
ELDER_SANITIZERS
ELDER_CHECKING

AC_CONFIG_FILES([Makefile elder.pc])
AC_OUTPUT

AS_IF([test "$elder_program" = no],
    [AC_MSG_WARN([the elder program will not be built; it needs jansson (Debian: libjansson-dev)])])
AC_MSG_NOTICE([Elder $PACKAGE_VERSION is configured
  compiler:       $CC $CFLAGS
  sanitizers:     $enable_sanitizers
  checking:       $enable_checking
  elder program:  $elder_program (needs jansson, and glibc's argp)
  peers:          bdwgc $with_bdwgc, mimalloc $with_mimalloc
  tests:          $have_cmocka (need cmocka, bats and jq)])
