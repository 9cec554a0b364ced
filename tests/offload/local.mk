test_programs += tests/offload/pool
noinst_HEADERS += tests/offload/threads.h
