# Tests link the libraries' own objects statically, which puts private functions within reach.
# A test of HTTP or TLS adds that layer in front:
#     tests_http_topic_LDADD = $(HTTP_TEST_LIBS) $(LDADD)
LDADD = tests/libharness.la tests/libcore.la
HTTP_TEST_LIBS = tests/libhttp.la
TLS_TEST_LIBS = tests/libtls.la

check_LTLIBRARIES += tests/libharness.la tests/libcore.la tests/libhttp.la
if HAVE_TLS
check_LTLIBRARIES += tests/libtls.la
endif

tests_libharness_la_SOURCES = tests/harness.h tests/harness.c tests/harness-process.c \
	tests/harness-fibers.c tests/io/either-network.c tests/io/either-network.h
tests_libharness_la_LIBADD = $(CUNIT_LIBS) -lm
tests_libcore_la_SOURCES =
tests_libcore_la_LIBADD = $(libfaden_la_OBJECTS) $(LIBURING_LIBS)
tests_libhttp_la_SOURCES =
tests_libhttp_la_LIBADD = $(libfaden_http_la_OBJECTS) $(ZLIB_LIBS) $(NGHTTP2_LIBS)
tests_libtls_la_SOURCES =
tests_libtls_la_LIBADD = $(libfaden_tls_la_OBJECTS) $(OPENSSL_LIBS)

# Test programs speak TAP, so the summary counts each test and each skip.
# A script, NAME.sh, reports by its exit status alone: 0, 77 for a skip, or a failure.
LOG_DRIVER = env AM_TAP_AWK='$(AWK)' $(SHELL) $(top_srcdir)/build-aux/tap-driver.sh
TEST_EXTENSIONS = .sh
SH_LOG_COMPILER = bash
AM_TESTS_ENVIRONMENT = export SRC='$(abs_top_srcdir)' BUILD='$(abs_top_builddir)' \
	CC='$(CC)' CXX='$(CXX)';

if CUNIT_MISSING
$(tests_libharness_la_OBJECTS): missing-cunit
endif

.PHONY: missing-cunit
missing-cunit:
	@echo 'The tests need CUnit: install the package libcunit1-dev and configure again.' >&2
	@exit 1

# Builds a copy with counters under ./coverage, runs the tests there and writes an HTML report.
# gcc's built-in fork clears a child's counters, and with them all trace of the fork handlers.
.PHONY: coverage clean-coverage
coverage: distdir
	rm -rf coverage && mv $(distdir) coverage
	cd coverage && ./configure --quiet --disable-static CC=gcc CPPFLAGS=-DTEST_COVERAGE \
		CFLAGS='-O0 -g --coverage -fprofile-update=atomic -fno-builtin-fork'
	$(MAKE) $(AM_MAKEFLAGS) -C coverage check
	cd coverage && gcovr --filter src/ --gcov-ignore-parse-errors --txt - --print-summary \
		--html-details report.html
	@echo "Lines and branches are in $(abs_builddir)/coverage/report.html"

clean-local: clean-coverage
clean-coverage:
	rm -rf coverage
