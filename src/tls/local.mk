if HAVE_TLS
fadeninclude_HEADERS += include/faden/tls.h
endif

libfaden_tls_la_SOURCES += \
	src/tls/connection.c \
	src/tls/failure.c src/tls/failure.h \
	src/tls/settings.c src/tls/settings.h \
	src/tls/wire.c src/tls/wire.h
