# Files, pipes, terminals, signals and subprocesses.
fadeninclude_HEADERS += include/faden/file.h include/faden/process.h include/faden/signal.h

libfaden_la_SOURCES += \
	src/io/beneath.c \
	src/io/file.c \
	src/io/open.c \
	src/io/os.h \
	src/io/process-start.c \
	src/io/process-wait.c \
	src/io/process.h \
	src/io/sendfile.c \
	src/io/signal.c \
	src/io/signal.h \
	src/io/signals.c \
	src/io/sigpipe.c \
	src/io/stat.c \
	src/io/storage.c \
	src/io/transfer.c
dist_doc_DATA += docs/files-and-processes.md
