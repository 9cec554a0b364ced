libfaden_http_la_SOURCES += src/http/http2/conversation.h

if HAVE_HTTP2
libfaden_http_la_SOURCES += \
	src/http/http2/allowance.c \
	src/http/http2/allowance.h \
	src/http/http2/conversation.c \
	src/http/http2/head.c \
	src/http/http2/head.h \
	src/http/http2/input.c \
	src/http/http2/input.h \
	src/http/http2/memory.c \
	src/http/http2/memory.h \
	src/http/http2/output.c \
	src/http/http2/output.h \
	src/http/http2/reply.c \
	src/http/http2/reply.h \
	src/http/http2/session.c \
	src/http/http2/session.h \
	src/http/http2/state.h \
	src/http/http2/stream.c \
	src/http/http2/stream.h
else
libfaden_http_la_SOURCES += src/http/http2/absent.c
endif
