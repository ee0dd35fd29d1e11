ACLOCAL_AMFLAGS = -I m4

# Every file is compiled with the same flags, so `make tidy` needs no compilation database.
AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir)/include -I$(srcdir) \
	$(LIBCONFIG_CFLAGS) $(CMOCKA_CFLAGS) $(JANSSON_CFLAGS) $(BDWGC_CFLAGS)
common_cflags = -std=c23 -pthread -fvisibility=hidden $(WARNING_CFLAGS) $(BRANCH_CFLAGS) \
	$(SANITIZER_CFLAGS)
# A short loop that straddles two cache lines runs at half speed. Unaligned, a workload's time would
# depend on where the linker put it.
AM_CFLAGS = $(common_cflags) -falign-loops=32
# Most programs are tests, which libtool links faster and without a wrapper script if it knows that
# they stay here. What is installed uses installed_ldflags instead.
installed_ldflags = -pthread
AM_LDFLAGS = $(installed_ldflags) -no-install
ARFLAGS = cr

# ---- What the fragments append to ----

bin_PROGRAMS =
noinst_PROGRAMS =
check_PROGRAMS =
noinst_LIBRARIES =
check_LIBRARIES =
check_LTLIBRARIES =
dist_man_MANS =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = LICENSE .clang-format .clang-tidy dev $(srcdir)/docs/*.md $(srcdir)/docs/*.svg
TESTS =
# The test programs that `make check-tsan` builds and runs.
TSAN_TESTS =

# ---- The library ----

include_HEADERS = include/elder.h
pkginclude_HEADERS = include/elder/config.h include/elder/fast_paths.h include/elder/inspect.h \
	include/elder/jit.h include/elder/observe.h include/elder/policy.h \
	include/elder/statistics.h include/elder/structs.h include/elder/types.h \
	include/elder/version.h include/elder/weak_map.h
pkgconfig_DATA = elder.pc

# The whole library with its internal functions in reach, for unit tests. It is compiled once,
# as position-independent code, for both the shared and the static libelder.
noinst_LTLIBRARIES = libinternal.la
libinternal_la_SOURCES =
libinternal_la_CFLAGS = $(common_cflags) -fno-semantic-interposition
libinternal_la_LIBTOOLFLAGS = --tag=disable-static
libinternal_la_LIBADD = $(LIBCONFIG_LIBS)

lib_LTLIBRARIES = libelder.la
libelder_la_SOURCES =
libelder_la_LIBADD = libinternal.la
# A release that adds to the ABI raises both current and age, so the soname stays libelder.so.0.
# Visibility hides the library's own names; the pattern also hides the linker's, such as _end.
# Its signal handlers may lie beneath the host's, so dlclose must not unmap them.
libelder_la_LDFLAGS = $(installed_ldflags) -version-info 1:0:1 -export-symbols-regex '^elder_' \
	-Wl,-z,nodelete

# Internal functions have plain names, and an archive ignores visibility. So the installed archive
# is one partially linked object, in which every hidden symbol is local.
install-exec-hook:
	archive='$(DESTDIR)$(libdir)/libelder.a'; test ! -f "$$archive" || { \
	    $(CC) -r -nostdlib -o "$$archive.o" -Wl,--whole-archive "$$archive" && \
	    $(OBJCOPY) --localize-hidden "$$archive.o" && \
	    rm "$$archive" && $(AR) crs "$$archive" "$$archive.o" && \
	    chmod 644 "$$archive" && rm "$$archive.o"; }

# ---- Tests ----

# A test with no extension is a program, a .sh test is a bash script, and a .bats file holds many.
TEST_EXTENSIONS = .sh .bats
SH_LOG_COMPILER = bash
BATS_LOG_COMPILER = bats --tap
BATS_LOG_DRIVER = env AM_TAP_AWK='$(AWK)' $(SHELL) $(srcdir)/build-aux/tap-driver.sh
AM_TESTS_ENVIRONMENT = unset ELDER_CONFIG ELDER_OPTIONS; \
	export top_srcdir='$(abs_top_srcdir)' top_builddir='$(abs_top_builddir)' \
	    CC='$(CC)' CXX='$(CXX)' SANITIZER_CFLAGS='$(SANITIZER_CFLAGS)' \
	    LLVM_VERSION='$(LLVM_VERSION)';

if !HAVE_CMOCKA
check-local:
	@echo 'Most tests were left out: install cmocka and configure again.' >&2; false
endif

# For a build configured with --enable-sanitizers=thread. Unless told, that ends the child of a fork
# as soon as it starts a thread.
check-tsan: $(BUILT_SOURCES)
	TSAN_OPTIONS="die_after_fork=0 $$TSAN_OPTIONS" \
	    $(MAKE) $(AM_MAKEFLAGS) check-TESTS TESTS='$(TSAN_TESTS)' check_PROGRAMS=

# Without the scripts, which would run the host's compiler and tools on what they test.
check-programs: $(BUILT_SOURCES)
	$(MAKE) $(AM_MAKEFLAGS) check-TESTS check_PROGRAMS= \
	    TESTS="$$(printf '%s\n' $(TESTS) | grep -v '[.]' | xargs)"

# ---- Lint: of everything, or of FILES="a.c b.c" named from the top of the source tree ----

code_folders = include framework collectors barriers policies config bench tests examples
FILES = $$(cd $(srcdir) && find $(code_folders) -name '*.[ch]' | sort)
TIDY_JOBS = $$(nproc)
CLANG_FORMAT = clang-format-$(LLVM_VERSION)
CLANG_TIDY = clang-tidy-$(LLVM_VERSION)

format:
	files="$(FILES)"; cd $(srcdir) && $(CLANG_FORMAT) -i $$files

check-format:
	files="$(FILES)"; cd $(srcdir) && $(CLANG_FORMAT) --dry-run --Werror $$files

tidy: $(BUILT_SOURCES)
	@printf '$(srcdir)/%s\n' $(FILES) | grep '\.c$$' | xargs -P $(TIDY_JOBS) -I {} \
	    $(CLANG_TIDY) --quiet {} -- $(DEFS) $(DEFAULT_INCLUDES) $(AM_CPPFLAGS) $(CPPFLAGS) \
	        -std=c23 $(WARNING_CFLAGS) -fno-caret-diagnostics

.PHONY: check-programs check-tsan format check-format tidy

include library.am
include config/config.am
include docs/man/man.am
include examples/examples.am
include bench/bench.am
include bench/scheme/scheme.am
include tests/tests.am
