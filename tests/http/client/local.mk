test_programs += tests/http/client/all
tests_http_client_all_SOURCES = \
	tests/http/client/forward.c \
	tests/http/client/gzip.c \
	tests/http/client/mock.c \
	tests/http/client/mock.h \
	tests/http/client/pool.c \
	tests/http/client/redirects.c \
	tests/http/client/requests.c \
	tests/http/client/responses.c \
	tests/http/client/urls.c
tests_http_client_all_LDADD = $(HTTP_TEST_LIBS)
if HAVE_TLS
tests_http_client_all_SOURCES += tests/http/client/https.c tests/tls/certificates.c
tests_http_client_all_LDADD += $(TLS_TEST_LIBS)
endif
tests_http_client_all_LDADD += $(LDADD)

EXTRA_DIST += tests/fuzz/http-response.c tests/fuzz/http-response.dict tests/fuzz/url.c \
	tests/fuzz/url.dict
