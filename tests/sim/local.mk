test_programs += tests/sim/all
tests_sim_all_SOURCES = \
	tests/sim/chance.c \
	tests/sim/chaos.c \
	tests/sim/hosts.c \
	tests/sim/links.c \
	tests/sim/replay.c \
	tests/sim/support.h

test_programs += tests/sim/web
tests_sim_web_SOURCES = tests/sim/web.c $(GATEWAY_SERVICE) $(HTTPD_SITE)
tests_sim_web_LDADD = $(HTTP_TEST_LIBS) $(LDADD)
