libfaden_http_la_SOURCES += \
	src/http/http1/chunked.c \
	src/http/http1/chunked.h \
	src/http/http1/conversation.c \
	src/http/http1/conversation.h \
	src/http/http1/decoder.c \
	src/http/http1/decoder.h \
	src/http/http1/head.c \
	src/http/http1/head.h \
	src/http/http1/helpers.c \
	src/http/http1/helpers.h \
	src/http/http1/input.c \
	src/http/http1/input.h \
	src/http/http1/output.c \
	src/http/http1/output.h \
	src/http/http1/parser.c \
	src/http/http1/parser.h \
	src/http/http1/state.h
