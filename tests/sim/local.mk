test_programs += tests/sim/all
tests_sim_all_SOURCES = \
	tests/sim/chance.c \
	tests/sim/chaos.c \
	tests/sim/hosts.c \
	tests/sim/links.c \
	tests/sim/replay.c \
	tests/sim/support.h
