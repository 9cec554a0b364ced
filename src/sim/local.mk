fadeninclude_HEADERS += include/faden/random.h include/faden/sim.h

libfaden_la_SOURCES += \
	src/sim/address.c \
	src/sim/address.h \
	src/sim/backend.c \
	src/sim/backend.h \
	src/sim/buffers.h \
	src/sim/calls.c \
	src/sim/calls.h \
	src/sim/chance.c \
	src/sim/chance.h \
	src/sim/chaos.c \
	src/sim/connection.c \
	src/sim/connection.h \
	src/sim/datagram.c \
	src/sim/datagram.h \
	src/sim/event.c \
	src/sim/event.h \
	src/sim/host.c \
	src/sim/host.h \
	src/sim/job.c \
	src/sim/job.h \
	src/sim/link.c \
	src/sim/link.h \
	src/sim/listener.c \
	src/sim/listener.h \
	src/sim/options.c \
	src/sim/options.h \
	src/sim/port.c \
	src/sim/port.h \
	src/sim/socket.c \
	src/sim/socket.h \
	src/sim/stream.c \
	src/sim/stream.h \
	src/sim/table.c \
	src/sim/table.h \
	src/sim/trace.c \
	src/sim/trace.h \
	src/sim/wire.c \
	src/sim/wire.h \
	src/sim/world.h
