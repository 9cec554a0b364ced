fadeninclude_HEADERS += \
	include/faden/file.h \
	include/faden/io.h \
	include/faden/process.h \
	include/faden/signal.h

libfaden_la_SOURCES += \
	src/io/backend.c \
	src/io/backend.h \
	src/io/beneath.c \
	src/io/descriptor.c \
	src/io/descriptor.h \
	src/io/epoll.c \
	src/io/file.c \
	src/io/open.c \
	src/io/os.h \
	src/io/process-start.c \
	src/io/process-wait.c \
	src/io/process.h \
	src/io/read.c \
	src/io/sendfile.c \
	src/io/signal.c \
	src/io/signal.h \
	src/io/signals.c \
	src/io/sigpipe.c \
	src/io/socket.c \
	src/io/stat.c \
	src/io/storage.c \
	src/io/transfer.c \
	src/io/transfer.h \
	src/io/vector.h \
	src/io/write.c

if HAVE_LIBURING
libfaden_la_SOURCES += src/io/ring.c src/io/ring.h src/io/uring.c
endif
