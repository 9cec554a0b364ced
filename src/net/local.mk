fadeninclude_HEADERS += include/faden/net.h

libfaden_la_SOURCES += \
	src/net/activation.c \
	src/net/address.c \
	src/net/address.h \
	src/net/dial.c \
	src/net/listen.c \
	src/net/resolve.c \
	src/net/resolve.h \
	src/net/serve.c \
	src/net/socket.c \
	src/net/socket.h
