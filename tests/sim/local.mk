test_programs += tests/sim/all
tests_sim_all_SOURCES = \
	tests/sim/chance.c
