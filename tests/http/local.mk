test_programs += tests/http/parser tests/http/values
tests_http_parser_SOURCES = tests/http/parser.c tests/http/transcript.c tests/http/transcript.h
tests_http_parser_LDADD = $(HTTP_TEST_LIBS) $(LDADD)
tests_http_values_LDADD = $(HTTP_TEST_LIBS) $(LDADD)

check_LTLIBRARIES += tests/http/libclient.la
tests_http_libclient_la_SOURCES = tests/http/client.c tests/http/client.h
HTTP_SERVER_TEST_LIBS = tests/http/libclient.la $(HTTP_TEST_LIBS) $(LDADD)

test_programs += tests/http/files tests/http/late tests/http/limits tests/http/protocol \
	tests/http/reply tests/http/request
tests_http_files_LDADD = $(HTTP_SERVER_TEST_LIBS)
tests_http_late_LDADD = $(HTTP_SERVER_TEST_LIBS)
tests_http_limits_LDADD = $(HTTP_SERVER_TEST_LIBS)
tests_http_protocol_LDADD = $(HTTP_SERVER_TEST_LIBS)
tests_http_reply_LDADD = $(HTTP_SERVER_TEST_LIBS)
tests_http_request_LDADD = $(HTTP_SERVER_TEST_LIBS)

# The load that .ci/checks/42-http-drip puts on httpd.
check_PROGRAMS += tests/http/drip
tests_http_drip_LDADD = libfaden.la

EXTRA_DIST += tests/fuzz/http.c tests/fuzz/http.dict
