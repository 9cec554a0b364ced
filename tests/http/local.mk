test_programs += tests/http/http1/parser tests/http/values
tests_http_http1_parser_SOURCES = tests/http/http1/parser.c tests/http/http1/transcript.c tests/http/http1/transcript.h
tests_http_http1_parser_LDADD = $(HTTP_TEST_LIBS) $(LDADD)
tests_http_values_LDADD = $(HTTP_TEST_LIBS) $(LDADD)

check_LTLIBRARIES += tests/http/libclient.la
tests_http_libclient_la_SOURCES = tests/http/server/client.c tests/http/server/client.h
HTTP_SERVER_TEST_LIBS = tests/http/libclient.la $(HTTP_TEST_LIBS) $(LDADD)

test_programs += tests/http/server/files tests/http/server/late tests/http/server/limits tests/http/server/protocol \
	tests/http/server/reply tests/http/server/request
tests_http_server_files_LDADD = $(HTTP_SERVER_TEST_LIBS)
tests_http_server_late_LDADD = $(HTTP_SERVER_TEST_LIBS)
tests_http_server_limits_LDADD = $(HTTP_SERVER_TEST_LIBS)
tests_http_server_protocol_LDADD = $(HTTP_SERVER_TEST_LIBS)
tests_http_server_reply_LDADD = $(HTTP_SERVER_TEST_LIBS)
tests_http_server_request_LDADD = $(HTTP_SERVER_TEST_LIBS)

test_programs += tests/http/server/service
tests_http_server_service_SOURCES = tests/http/server/middleware.c tests/http/server/endings.c \
	tests/http/server/conveniences.c tests/http/server/idle.c tests/http/server/index.c \
	tests/http/server/trailers.c
tests_http_server_service_LDADD = $(HTTP_SERVER_TEST_LIBS)

test_programs += tests/http/server/forms
tests_http_server_forms_SOURCES = tests/http/server/cookies.c tests/http/server/forms.c \
	tests/http/server/gzip.c
tests_http_server_forms_LDADD = $(HTTP_SERVER_TEST_LIBS)
EXTRA_DIST += tests/fuzz/cookie.c tests/fuzz/multipart.c tests/fuzz/multipart.dict

# The load that .ci/checks/42-http-drip puts on httpd.
check_PROGRAMS += tests/http/server/drip
tests_http_server_drip_LDADD = libfaden.la

EXTRA_DIST += tests/http/server/operations.py tests/http/server/upstream.py tests/fuzz/http.c tests/fuzz/http.dict

include tests/http/client/local.mk
include tests/http/http2/local.mk
include tests/http/websocket/local.mk
