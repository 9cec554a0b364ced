libfaden_http_la_SOURCES += \
	src/http/server/body.c \
	src/http/server/connection.c \
	src/http/server/connection.h \
	src/http/server/events.c \
	src/http/server/files.c \
	src/http/server/log.c \
	src/http/server/output.c \
	src/http/server/range.c \
	src/http/server/range.h \
	src/http/server/reply.c \
	src/http/server/request.c \
	src/http/server/route.c \
	src/http/server/server.c
