fadeninclude_HEADERS += include/faden/file.h include/faden/io.h

libfaden_la_SOURCES += \
	src/io/backend/backend.c \
	src/io/backend/backend.h \
	src/io/backend/epoll.c \
	src/io/backend/kernel.c \
	src/io/backend/kernel.h \
	src/io/backend/sockets.h \
	src/io/close.c \
	src/io/descriptor.c \
	src/io/descriptor.h \
	src/io/file/append.c \
	src/io/file/append.h \
	src/io/file/beneath.c \
	src/io/file/beneath.h \
	src/io/file/directory.c \
	src/io/file/file.c \
	src/io/file/names.c \
	src/io/file/open.c \
	src/io/file/sendfile.c \
	src/io/file/stat.c \
	src/io/file/stat.h \
	src/io/file/storage.c \
	src/io/file/storage.h \
	src/io/poll.c \
	src/io/read.c \
	src/io/sigpipe.c \
	src/io/sigpipe.h \
	src/io/socket.c \
	src/io/socket.h \
	src/io/standard.h \
	src/io/transfer.c \
	src/io/transfer.h \
	src/io/vector.h \
	src/io/write.c

if HAVE_LIBURING
libfaden_la_SOURCES += \
	src/io/backend/ring.c \
	src/io/backend/ring.h \
	src/io/backend/uring.c
endif
