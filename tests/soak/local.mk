# `make check` builds the soak test, and `make soak` runs it.
check_PROGRAMS += tests/soak/soak
tests_soak_soak_SOURCES = tests/soak/soak.h tests/soak/soak.c tests/soak/client.c \
	tests/soak/server.c tests/soak/trouble.c tests/soak/web.c
tests_soak_soak_LDADD = $(HTTP_TEST_LIBS) $(LDADD)

# SOAK_SECONDS and SOAK_LOAD reach it from the command line or the environment.
.PHONY: soak
soak: tests/soak/soak$(EXEEXT)
	TEST_TIMEOUT=$$(($${SOAK_SECONDS:-60} + 300)) tests/soak/soak$(EXEEXT)
