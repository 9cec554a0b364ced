# Files, pipes, terminals, signals and subprocesses.
fadeninclude_HEADERS += include/faden/file.h

libfaden_la_SOURCES += src/io/signal.c src/io/signal.h
