test_programs += \
	tests/net/address \
	tests/net/dial \
	tests/net/listen \
	tests/net/serve
noinst_HEADERS += tests/net/support.h
EXTRA_DIST += tests/fuzz/address.c
tests_net_dial_LDADD = $(LDADD) -ldl
tests_net_serve_SOURCES = tests/net/serve.c tests/net/hand-back.c
