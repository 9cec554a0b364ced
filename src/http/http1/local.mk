libfaden_http_la_SOURCES += \
	src/http/http1/chunked.c \
	src/http/http1/chunked.h \
	src/http/http1/parser.c \
	src/http/http1/parser.h
