test_programs += tests/http/websocket/all
tests_http_websocket_all_SOURCES = \
	tests/http/websocket/frames.c \
	tests/http/websocket/handshake.c \
	tests/http/websocket/raw.c \
	tests/http/websocket/raw.h \
	tests/http/websocket/timing.c \
	tests/http/websocket/traffic.c
tests_http_websocket_all_LDADD = $(HTTP_SERVER_TEST_LIBS)

EXTRA_DIST += tests/fuzz/websocket.c tests/http/websocket/peers.py
