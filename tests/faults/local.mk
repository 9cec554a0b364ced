# One program, linked so that the library's imports go to the wrappers: see inject.h and sweep.h.
test_programs += tests/faults/all
fault_wrappers = \
	tests/faults/wrap-files.c \
	tests/faults/wrap-memory.c \
	tests/faults/wrap-sockets.c \
	tests/faults/wrap-waits.c
tests_faults_all_SOURCES = $(fault_wrappers) \
	tests/faults/inject.c tests/faults/inject.h \
	tests/faults/steps.c tests/faults/steps.h \
	tests/faults/sweep.c tests/faults/sweep.h \
	tests/faults/fibers.c \
	tests/faults/files.c \
	tests/faults/http-client.c \
	tests/faults/forms.c \
	tests/faults/http.c \
	tests/faults/processes.c \
	tests/faults/sim.c \
	tests/faults/sockets.c \
	tests/faults/websocket.c \
	tests/faults/streams.c
fault_libs = $(HTTP_TEST_LIBS)

if HAVE_HTTP2
tests_faults_all_SOURCES += tests/faults/http2.c
fault_libs += tests/http/libpeer.la
endif
if HAVE_LIBURING
fault_wrappers += tests/faults/wrap-ring.c
tests_faults_all_SOURCES += tests/faults/kernels.c
endif
if HAVE_TLS
fault_wrappers += tests/faults/wrap-tls.c
tests_faults_all_SOURCES += tests/faults/tls.c $(TLS_TEST_SUPPORT)
fault_libs += $(TLS_TEST_LIBS)
endif

tests_faults_all_LDADD = $(fault_libs) $(LDADD)
tests_faults_all_LDFLAGS = $(AM_LDFLAGS) -Wl,@tests/faults/wrap.flags
EXTRA_tests_faults_all_DEPENDENCIES = tests/faults/wrap.flags
CLEANFILES += tests/faults/wrap.flags

# clang links a sanitizer into the program, where it makes these calls before instrumented code can
# run, and dies if one fails. So there they are not wrapped, and their wrappers lie unused.
tool_imports = pthread_atfork|pthread_setspecific|sigaltstack

tests/faults/wrap.flags: $(fault_wrappers)
	$(AM_V_GEN)$(MKDIR_P) tests/faults && (cd $(srcdir) && \
		sed -n 's/^WRAP(\([A-Za-z0-9_]*\),.*/--wrap=\1/p' $(fault_wrappers)) >$@
	$(AM_V_at)case '$(CC) $(CFLAGS)' in *-fsanitize=thread* | *clang*-fsanitize=*address*) \
		sed -Ei 's/^--wrap=($(tool_imports))$$/--defsym=__real_\1=0/' $@ ;; esac

TESTS += tests/faults/imports.sh
EXTRA_DIST += tests/faults/imports.sh tests/faults/exempt.txt tests/faults/exempt-posix.txt
