fadeninclude_HEADERS += include/faden/websocket.h

libfaden_http_la_SOURCES += \
	src/http/websocket/accept.c \
	src/http/websocket/connection.c \
	src/http/websocket/connection.h \
	src/http/websocket/dial.c \
	src/http/websocket/frame.c \
	src/http/websocket/frame.h \
	src/http/websocket/keeper.c \
	src/http/websocket/key.c \
	src/http/websocket/key.h \
	src/http/websocket/receive.c \
	src/http/websocket/send.c \
	src/http/websocket/utf8.c \
	src/http/websocket/utf8.h
