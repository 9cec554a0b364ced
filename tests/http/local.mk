test_programs += tests/http/parser tests/http/values
tests_http_parser_SOURCES = tests/http/parser.c tests/http/transcript.c tests/http/transcript.h
tests_http_parser_LDADD = $(HTTP_TEST_LIBS) $(LDADD)
tests_http_values_LDADD = $(HTTP_TEST_LIBS) $(LDADD)

EXTRA_DIST += tests/fuzz/http.c tests/fuzz/http.dict
