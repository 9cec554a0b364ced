libfaden_http_la_SOURCES += \
	src/http/chunked.c src/http/chunked.h \
	src/http/date.c src/http/date.h \
	src/http/parser.c src/http/parser.h \
	src/http/range.c src/http/range.h \
	src/http/syntax.c src/http/syntax.h \
	src/http/target.c src/http/target.h
