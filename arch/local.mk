fadeninclude_HEADERS += include/faden/context.h
libfaden_la_SOURCES += arch/port.S arch/port.h
EXTRA_DIST += $(PORTS:%=arch/%)

example_programs += examples/coroutines
examples_coroutines_SOURCES = examples/src/coroutines.c
examples_coroutines_LDADD = libfaden.la
