libfaden_la_SOURCES += \
	src/sync/channel.c \
	src/sync/channel.h \
	src/sync/cond.c \
	src/sync/mutex.c \
	src/sync/select.c \
	src/sync/select.h \
	src/sync/semaphore.c

fadeninclude_HEADERS += include/faden/channel.h include/faden/sync.h
