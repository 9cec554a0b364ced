fadeninclude_HEADERS += include/faden/debug.h

libfaden_la_SOURCES += \
	src/debug/backtrace.c \
	src/debug/backtrace.h \
	src/debug/counters.c \
	src/debug/dump.c \
	src/debug/dump.h \
	src/debug/leaks.c \
	src/debug/leaks.h \
	src/debug/module.c \
	src/debug/module.h \
	src/debug/monitor.c \
	src/debug/monitor.h \
	src/debug/overflow.c \
	src/debug/overflow.h \
	src/debug/portrait.c \
	src/debug/portrait.h \
	src/debug/registry.c \
	src/debug/registry.h \
	src/debug/sample.c \
	src/debug/sample.h \
	src/debug/symbols.c \
	src/debug/symbols.h \
	src/debug/unwind-table.c \
	src/debug/unwind-table.h
