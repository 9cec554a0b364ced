fadeninclude_HEADERS += include/faden/stream.h

libfaden_la_SOURCES += \
	src/stream/buffer.c \
	src/stream/buffer.h \
	src/stream/finish.c \
	src/stream/finish.h \
	src/stream/pair.c \
	src/stream/read.c \
	src/stream/stream.c \
	src/stream/stream.h \
	src/stream/write.c
