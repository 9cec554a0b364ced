fadeninclude_HEADERS += include/faden/debug.h

libfaden_la_SOURCES += \
	src/runtime/counters.c
