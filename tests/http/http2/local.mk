if HAVE_HTTP2
tests_http_libclient_la_SOURCES += \
	tests/http/http2/bridge.c \
	tests/http/http2/bridge.h
tests_http_libclient_la_LIBADD = tests/http/libpeer.la

check_LTLIBRARIES += tests/http/libpeer.la
tests_http_libpeer_la_SOURCES = tests/http/http2/peer.c tests/http/http2/peer.h

test_programs += tests/http/http2/all
endif
tests_http_http2_all_SOURCES = \
	tests/http/http2/fixture.c \
	tests/http/http2/fixture.h \
	tests/http/http2/floods.c \
	tests/http/http2/flow.c \
	tests/http/http2/requests.c
tests_http_http2_all_LDADD = $(HTTP_SERVER_TEST_LIBS)

EXTRA_DIST += tests/fuzz/http2.c tests/fuzz/http2.dict tests/http/http2/clients.py
