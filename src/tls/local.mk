if HAVE_TLS
fadeninclude_HEADERS += include/faden/tls.h
endif

libfaden_tls_la_SOURCES += \
	src/tls/connection.c src/tls/connection.h \
	src/tls/credentials.c src/tls/credentials.h \
	src/tls/failure.c src/tls/failure.h \
	src/tls/identity.c src/tls/identity.h \
	src/tls/names.c src/tls/names.h \
	src/tls/protocols.c src/tls/protocols.h \
	src/tls/sessions.c src/tls/sessions.h \
	src/tls/settings.c src/tls/settings.h \
	src/tls/start.c \
	src/tls/wire.c src/tls/wire.h
