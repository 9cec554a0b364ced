noinst_PROGRAMS += examples/seed-search
examples_seed_search_LDADD = libfaden.la
