# Only a shared library can stand in for libc. It carries its own copy of the few parts of base/
# that it uses. C++ exceptions pass through pthread_once, and must run its clean-up.
if HAVE_POSIX
lib_LTLIBRARIES += libfaden-posix.la
pkgconfig_DATA += packaging/pkgconfig/faden-posix.pc
fadeninclude_HEADERS += include/faden/posix.h
endif

libfaden_posix_la_CFLAGS = $(AM_CFLAGS) -shared -fexceptions
libfaden_posix_la_LIBADD = libfaden.la $(DL_LIBS)
libfaden_posix_la_LDFLAGS = $(LIBRARY_LDFLAGS) -shared \
	-Wl,--version-script=$(srcdir)/packaging/abi/faden-posix.map
if HAVE_OLD_CONDITIONS
libfaden_posix_la_LDFLAGS += -Wl,--version-script=$(srcdir)/packaging/abi/faden-posix-glibc.map
endif
EXTRA_libfaden_posix_la_DEPENDENCIES = packaging/abi/faden-posix.map packaging/abi/faden-posix-glibc.map
EXTRA_DIST += $(EXTRA_libfaden_posix_la_DEPENDENCIES) src/posix/.clang-tidy

# ThreadSanitizer calls our sigaction as it starts, before instrumented code can run.
$(libfaden_posix_la_OBJECTS): override CFLAGS += -fno-sanitize=thread

libfaden_posix_la_SOURCES = \
	src/base/clock.c \
	src/base/lock.c \
	src/base/print.c \
	src/posix/attributes.c \
	src/posix/attributes.h \
	src/posix/block.c \
	src/posix/block.h \
	src/posix/buffers.h \
	src/posix/cond.c \
	src/posix/connect.c \
	src/posix/guard.c \
	src/posix/holders.c \
	src/posix/holders.h \
	src/posix/interrupt.c \
	src/posix/interrupt.h \
	src/posix/libc.c \
	src/posix/libc.h \
	src/posix/line.c \
	src/posix/line.h \
	src/posix/mutex.c \
	src/posix/mutex.h \
	src/posix/pin.c \
	src/posix/pin.h \
	src/posix/poll.c \
	src/posix/poll.h \
	src/posix/probe.c \
	src/posix/probe.h \
	src/posix/read-write.c \
	src/posix/resolve.c \
	src/posix/select.c \
	src/posix/signal.c \
	src/posix/sleep.c \
	src/posix/sleep.h \
	src/posix/sockaddr.h \
	src/posix/socket.c \
	src/posix/timed-wide.c \
	src/posix/timed.c \
	src/posix/transfer.c \
	src/posix/transfer.h \
	src/posix/wait.c \
	src/posix/wait.h
