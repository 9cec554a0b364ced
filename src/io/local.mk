libfaden_la_SOURCES += \
	src/io/backend.c \
	src/io/backend.h \
	src/io/descriptor.c \
	src/io/descriptor.h \
	src/io/transfer.h \
	src/io/epoll.c \
	src/io/read.c \
	src/io/socket.c \
	src/io/vector.h \
	src/io/write.c

if HAVE_LIBURING
libfaden_la_SOURCES += src/io/ring.c src/io/ring.h src/io/uring.c
endif

fadeninclude_HEADERS += include/faden/io.h
