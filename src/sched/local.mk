fadeninclude_HEADERS += include/faden/fiber.h include/faden/time.h

libfaden_la_SOURCES += \
	src/sched/back-off.h \
	src/sched/cancel.c \
	src/sched/cancel.h \
	src/sched/clock.c \
	src/sched/clock.h \
	src/sched/deadlock.c \
	src/sched/deadlock.h \
	src/sched/dispatch.c \
	src/sched/dispatch.h \
	src/sched/fairness.c \
	src/sched/fairness.h \
	src/sched/fiber.c \
	src/sched/fiber.h \
	src/sched/group.c \
	src/sched/group.h \
	src/sched/guard.c \
	src/sched/guard.h \
	src/sched/idle.c \
	src/sched/idle.h \
	src/sched/inbox.c \
	src/sched/inbox.h \
	src/sched/key.c \
	src/sched/key.h \
	src/sched/queue.c \
	src/sched/queue.h \
	src/sched/report.c \
	src/sched/report.h \
	src/sched/scheduler.c \
	src/sched/scheduler.h \
	src/sched/scope.c \
	src/sched/scope.h \
	src/sched/spawn.c \
	src/sched/spawn.h \
	src/sched/stack.c \
	src/sched/stack.h \
	src/sched/steal.c \
	src/sched/steal.h \
	src/sched/thread.c \
	src/sched/thread.h \
	src/sched/sanitizers.c \
	src/sched/sanitizers.h \
	src/sched/wait.c \
	src/sched/wait.h \
	src/sched/worker.c \
	src/sched/worker.h
