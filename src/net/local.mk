fadeninclude_HEADERS += include/faden/net.h

libfaden_la_SOURCES += \
	src/net/activation.c \
	src/net/activation.h \
	src/net/address.c \
	src/net/address.h \
	src/net/dial.c \
	src/net/listen.c \
	src/net/resolve.c \
	src/net/resolve.h \
	src/net/serve/accept.c \
	src/net/serve/accept.h \
	src/net/serve/client.c \
	src/net/serve/client.h \
	src/net/serve/offer.c \
	src/net/serve/offer.h \
	src/net/serve/quiet.c \
	src/net/serve/quiet.h \
	src/net/serve/room.c \
	src/net/serve/room.h \
	src/net/serve/serve.c \
	src/net/serve/server.h \
	src/net/socket.c \
	src/net/socket.h
