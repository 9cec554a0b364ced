fadeninclude_HEADERS += include/faden/base.h include/faden/error.h

libfaden_la_SOURCES += \
	src/base/clock.c \
	src/base/clock.h \
	src/base/compiler.h \
	src/base/error.c \
	src/base/libc.h \
	src/base/list.h \
	src/base/lock.c \
	src/base/lock.h \
	src/base/own-call.c \
	src/base/own-call.h \
	src/base/print.c \
	src/base/print.h \
	src/base/random.h \
	src/base/reserved.h \
	src/base/result.h \
	src/base/sanitizer.h \
	src/base/timer.c \
	src/base/timer.h

fadeninclude_HEADERS += include/faden/version.h
libfaden_la_SOURCES += src/base/version.c
