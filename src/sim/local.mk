fadeninclude_HEADERS += include/faden/random.h

libfaden_la_SOURCES += \
	src/sim/chance.c
