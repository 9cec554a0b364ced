# One non-recursive build. This file holds what is shared; each folder lists its
# own files in a fragment, included at the end.

ACLOCAL_AMFLAGS = -I m4

AM_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -include config.h -I$(srcdir)/include \
	-iquote $(srcdir)/src -iquote $(srcdir)/arch -iquote $(srcdir)/arch/$(PORT) \
	-iquote $(srcdir)/tests -iquote $(srcdir)/tests/arch/$(PORT)
AM_CFLAGS = -std=gnu11 -pthread $(WARNING_CFLAGS) $(CODE_CFLAGS) $(STACK_PROBE_CFLAGS)
# Binding a symbol lazily takes 3 KiB of whichever stack calls it first.
AM_LDFLAGS = -Wl,-z,now -Wl,-z,noexecstack

fadenincludedir = $(includedir)/faden
pkgconfigdir = $(libdir)/pkgconfig

fadeninclude_HEADERS =
noinst_HEADERS =
noinst_LTLIBRARIES =
check_LTLIBRARIES =
EXTRA_PROGRAMS =
dist_doc_DATA = LICENSE
noinst_DATA =
EXTRA_DIST = bootstrap .clang-format .clang-tidy
CLEANFILES =

# The libraries. The version is libtool's current:revision:age.
LIBRARY_LDFLAGS = $(AM_LDFLAGS) -version-info 1:0:1 -Wl,-Bsymbolic-functions

lib_LTLIBRARIES = libfaden.la libfaden-http.la
pkgconfig_DATA = packaging/pkgconfig/faden.pc packaging/pkgconfig/faden-http.pc

libfaden_la_SOURCES =
libfaden_la_LIBADD = $(LIBURING_LIBS)
# A helper thread may still be in an abandoned look-up at dlclose, so the library stays loaded.
libfaden_la_LDFLAGS = $(LIBRARY_LDFLAGS) -Wl,-z,nodelete \
	-Wl,--version-script=$(srcdir)/packaging/abi/faden.map
EXTRA_libfaden_la_DEPENDENCIES = packaging/abi/faden.map

libfaden_http_la_SOURCES =
libfaden_http_la_LIBADD = libfaden.la $(ZLIB_LIBS) $(NGHTTP2_LIBS)
libfaden_http_la_LDFLAGS = $(LIBRARY_LDFLAGS) -Wl,--version-script=$(srcdir)/packaging/abi/faden-http.map
EXTRA_libfaden_http_la_DEPENDENCIES = packaging/abi/faden-http.map

if HAVE_TLS
lib_LTLIBRARIES += libfaden-tls.la
pkgconfig_DATA += packaging/pkgconfig/faden-tls.pc
endif
libfaden_tls_la_SOURCES =
libfaden_tls_la_LIBADD = libfaden.la $(OPENSSL_LIBS)
libfaden_tls_la_LDFLAGS = $(LIBRARY_LDFLAGS) -Wl,--version-script=$(srcdir)/packaging/abi/faden-tls.map
EXTRA_libfaden_tls_la_DEPENDENCIES = packaging/abi/faden-tls.map

uninstall-hook:
	rmdir "$(DESTDIR)$(fadenincludedir)" "$(DESTDIR)$(docdir)/docs" "$(DESTDIR)$(docdir)" \
		"$(DESTDIR)$(pkgdatadir)" "$(DESTDIR)$(cmakedir)" 2>/dev/null || :

# A test is one line in its folder's fragment, built from tests/LAYER/topic.c:
#     test_programs += tests/LAYER/topic
# The default LDADD is the tests' (see tests/local.mk), so any other program names its own:
#     example_programs += examples/name
#     examples_name_LDADD = libfaden.la
test_programs =
check_PROGRAMS = $(test_programs)
TESTS = $(test_programs)

# The tests run the examples, so `make check` builds them in any case.
example_programs =
noinst_PROGRAMS =
if EXAMPLES
noinst_PROGRAMS += $(example_programs)
else
check_PROGRAMS += $(example_programs)
endif

include arch/local.mk
include src/base/local.mk
include src/sched/local.mk
include src/sync/local.mk
include src/offload/local.mk
include src/io/local.mk
include src/process/local.mk
include src/stream/local.mk
include src/net/local.mk
include src/debug/local.mk
include src/sim/local.mk
include src/runtime/local.mk
include src/tls/local.mk
include src/posix/local.mk
include src/http/local.mk
include examples/local.mk
include bench/local.mk
include packaging/cmake/local.mk
include packaging/gdb/local.mk
include docs/local.mk
include packaging/man/local.mk
include packaging/abi/local.mk
include tests/local.mk
include tests/build/local.mk
include tests/arch/local.mk
include tests/base/local.mk
include tests/sched/local.mk
include tests/sync/local.mk
include tests/offload/local.mk
include tests/io/local.mk
include tests/process/local.mk
include tests/stream/local.mk
include tests/net/local.mk
include tests/runtime/local.mk
include tests/tls/local.mk
include tests/posix/local.mk
include tests/http/local.mk
include tests/examples/local.mk
include tests/faults/local.mk
include tests/debug/local.mk
include tests/sim/local.mk
include tests/soak/local.mk
