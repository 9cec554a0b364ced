fadeninclude_HEADERS += include/faden/context.h
libfaden_la_SOURCES += arch/switch.h

if PORT_AARCH64
libfaden_la_SOURCES += arch/aarch64/context.S
endif
if PORT_M68K
libfaden_la_SOURCES += arch/m68k/context.S
endif
if PORT_X86_64
libfaden_la_SOURCES += arch/x86_64/context.S
endif

noinst_PROGRAMS += examples/coroutines
examples_coroutines_SOURCES = examples/src/coroutines.c
examples_coroutines_LDADD = libfaden.la
