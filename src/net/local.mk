fadeninclude_HEADERS += include/faden/error.h include/faden/net.h include/faden/stream.h

libfaden_la_SOURCES += \
	src/net/activation.c \
	src/net/address.c src/net/address.h \
	src/net/buffer.c src/net/buffer.h \
	src/net/dial.c \
	src/net/error.c \
	src/net/listen.c \
	src/net/pair.c \
	src/net/resolve.c src/net/resolve.h \
	src/net/serve.c \
	src/net/socket.c src/net/socket.h \
	src/net/stream.c src/net/stream.h src/net/stream-read.c src/net/stream-write.c
