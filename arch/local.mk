fadeninclude_HEADERS += include/faden/context.h
libfaden_la_SOURCES += arch/switch.h

if PORT_X86_64
libfaden_la_SOURCES += arch/x86_64/context.S
endif
