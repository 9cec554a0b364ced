fadeninclude_HEADERS += include/faden/http-client.h

libfaden_http_la_SOURCES += \
	src/http/client/body.c \
	src/http/client/body.h \
	src/http/client/client.c \
	src/http/client/client.h \
	src/http/client/connection.c \
	src/http/client/connection.h \
	src/http/client/fetch.c \
	src/http/client/forward.c \
	src/http/client/gunzip.c \
	src/http/client/gunzip.h \
	src/http/client/head.c \
	src/http/client/head.h \
	src/http/client/pool.c \
	src/http/client/pool.h \
	src/http/client/relay.c \
	src/http/client/relay.h \
	src/http/client/request.c \
	src/http/client/request.h \
	src/http/client/response.c \
	src/http/client/response.h \
	src/http/client/upload.c \
	src/http/client/upload.h \
	src/http/client/url.c \
	src/http/client/url.h
