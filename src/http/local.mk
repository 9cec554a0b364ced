fadeninclude_HEADERS += include/faden/http.h

# The parsers, which know nothing of I/O.
libfaden_http_la_SOURCES += \
	src/http/chunked.c src/http/chunked.h \
	src/http/date.c src/http/date.h \
	src/http/parser.c src/http/parser.h \
	src/http/range.c src/http/range.h \
	src/http/syntax.c src/http/syntax.h \
	src/http/target.c src/http/target.h

# The server.
libfaden_http_la_SOURCES += \
	src/http/body.c \
	src/http/buffer.c src/http/buffer.h \
	src/http/connection.c src/http/connection.h \
	src/http/events.c \
	src/http/files.c \
	src/http/log.c \
	src/http/names.c src/http/names.h \
	src/http/output.c \
	src/http/reply.c \
	src/http/request.c \
	src/http/route.c \
	src/http/server.c
