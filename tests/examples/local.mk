check_LTLIBRARIES += tests/examples/libprograms.la
tests_examples_libprograms_la_SOURCES = tests/examples/programs.c tests/examples/programs.h
EXAMPLE_TEST_LIBS = tests/examples/libprograms.la $(LDADD)

test_programs += tests/examples/options tests/examples/echo tests/examples/chat \
	tests/examples/hedge tests/examples/proxy tests/examples/kv
tests_examples_options_LDADD = $(EXAMPLE_TEST_LIBS)
tests_examples_echo_LDADD = $(EXAMPLE_TEST_LIBS)
tests_examples_chat_LDADD = $(EXAMPLE_TEST_LIBS)
tests_examples_hedge_LDADD = $(EXAMPLE_TEST_LIBS)
tests_examples_proxy_LDADD = $(EXAMPLE_TEST_LIBS)
tests_examples_kv_LDADD = $(EXAMPLE_TEST_LIBS)

test_programs += tests/examples/kv-store tests/examples/resp
tests_examples_kv_store_SOURCES = tests/examples/kv-store.c $(KV_STORE)
tests_examples_resp_SOURCES = tests/examples/resp.c $(KV_PARSER)

EXTRA_DIST += tests/fuzz/resp.c

TESTS += tests/examples/replica.sh
EXTRA_DIST += tests/examples/replica.sh
