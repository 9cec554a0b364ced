fadeninclude_HEADERS += include/faden/process.h include/faden/signal.h

libfaden_la_SOURCES += \
	src/process/process.h \
	src/process/signal.c \
	src/process/signal.h \
	src/process/signals.c \
	src/process/start.c \
	src/process/wait.c
