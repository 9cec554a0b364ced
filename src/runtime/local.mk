include_HEADERS = include/faden.h

libfaden_la_SOURCES += \
	src/runtime/config.c \
	src/runtime/config.h \
	src/runtime/cpus.c \
	src/runtime/cpus.h \
	src/runtime/replay.c \
	src/runtime/run.c \
	src/runtime/search.c \
	src/runtime/search.h \
	src/runtime/stop.c \
	src/runtime/stop.h \
	src/runtime/watchdog.c \
	src/runtime/watchdog.h
