libfaden_la_SOURCES += \
	src/runtime/config.c \
	src/runtime/config.h \
	src/runtime/cpus.c \
	src/runtime/cpus.h \
	src/runtime/overflow.c \
	src/runtime/overflow.h \
	src/runtime/run.c \
	src/runtime/stop.c \
	src/runtime/stop.h

include_HEADERS = include/faden.h
