include_HEADERS = include/faden.h
fadeninclude_HEADERS += include/faden/debug.h

libfaden_la_SOURCES += \
	arch/valgrind-request.h \
	src/runtime/backtrace.c \
	src/runtime/backtrace.h \
	src/runtime/config.c \
	src/runtime/config.h \
	src/runtime/counters.c \
	src/runtime/cpus.c \
	src/runtime/cpus.h \
	src/runtime/dump.c \
	src/runtime/dump.h \
	src/runtime/leaks.c \
	src/runtime/leaks.h \
	src/runtime/module.c \
	src/runtime/module.h \
	src/runtime/monitor.c \
	src/runtime/monitor.h \
	src/runtime/overflow.c \
	src/runtime/overflow.h \
	src/runtime/portrait.c \
	src/runtime/portrait.h \
	src/runtime/registers.h \
	src/runtime/registry.c \
	src/runtime/registry.h \
	src/runtime/run.c \
	src/runtime/sample.c \
	src/runtime/sample.h \
	src/runtime/search.c \
	src/runtime/stop.c \
	src/runtime/stop.h \
	src/runtime/symbols.c \
	src/runtime/symbols.h \
	src/runtime/unwind-table.c \
	src/runtime/unwind-table.h
