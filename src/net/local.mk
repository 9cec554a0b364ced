fadeninclude_HEADERS += include/faden/error.h include/faden/net.h include/faden/stream.h
libfaden_la_SOURCES += src/net/error.c
