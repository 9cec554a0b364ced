test_programs += \
	tests/sched/deadlock \
	tests/sched/fibers \
	tests/sched/groups \
	tests/sched/keys \
	tests/sched/misuse \
	tests/sched/scopes \
	tests/sched/shields \
	tests/sched/stacks \
	tests/sched/starvation \
	tests/sched/state \
	tests/sched/stealing \
	tests/sched/test-mode \
	tests/sched/time \
	tests/sched/workers
noinst_HEADERS += tests/sched/seccomp.h tests/sched/support.h

EXTRA_DIST += tests/model/steal.pml tests/model/wake.pml tests/sched/exceptions.cc
