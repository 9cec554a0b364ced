EXTRA_DIST += tests/fuzz/resp.c
