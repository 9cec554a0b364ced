fadeninclude_HEADERS += include/faden/http.h include/faden/http-reply.h include/faden/http-request.h

# What the wire formats, the server and the client share.
libfaden_http_la_SOURCES += \
	src/http/base64.c \
	src/http/base64.h \
	src/http/bytes.c \
	src/http/bytes.h \
	src/http/closing.c \
	src/http/closing.h \
	src/http/date.c \
	src/http/date.h \
	src/http/exchange.c \
	src/http/exchange.h \
	src/http/lateness.c \
	src/http/lateness.h \
	src/http/names.c \
	src/http/names.h \
	src/http/service.h \
	src/http/syntax.c \
	src/http/syntax.h \
	src/http/target.c \
	src/http/target.h \
	src/http/trailers.c \
	src/http/trailers.h

include src/http/form/local.mk
include src/http/http1/local.mk
include src/http/http2/local.mk
include src/http/server/local.mk
include src/http/client/local.mk
include src/http/websocket/local.mk
