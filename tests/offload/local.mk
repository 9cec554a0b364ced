test_programs += tests/offload/pool
noinst_HEADERS += tests/offload/threads.h
EXTRA_DIST += tests/offload/unload.c
