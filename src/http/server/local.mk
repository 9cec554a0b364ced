libfaden_http_la_SOURCES += \
	src/http/server/answer.c \
	src/http/server/answer.h \
	src/http/server/body.c \
	src/http/server/connection.c \
	src/http/server/connection.h \
	src/http/server/events.c \
	src/http/server/fields.c \
	src/http/server/fields.h \
	src/http/server/files.c \
	src/http/server/index.c \
	src/http/server/index.h \
	src/http/server/log.c \
	src/http/server/log.h \
	src/http/server/output.c \
	src/http/server/output.h \
	src/http/server/range.c \
	src/http/server/range.h \
	src/http/server/reply.c \
	src/http/server/reply.h \
	src/http/server/request.c \
	src/http/server/request.h \
	src/http/server/route.c \
	src/http/server/route.h \
	src/http/server/server.c \
	src/http/server/server.h
