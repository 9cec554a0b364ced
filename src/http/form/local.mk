fadeninclude_HEADERS += include/faden/http-form.h

# The grammars of cookies and forms. They know nothing of an exchange.
libfaden_http_la_SOURCES += \
	src/http/form/cookie.c \
	src/http/form/cookie.h \
	src/http/form/multipart.c \
	src/http/form/multipart.h \
	src/http/form/pairs.h \
	src/http/form/parameters.c \
	src/http/form/parameters.h \
	src/http/form/part-head.c \
	src/http/form/part-head.h
