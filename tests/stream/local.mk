test_programs += \
	tests/stream/failures \
	tests/stream/pair \
	tests/stream/socket \
	tests/stream/stream
tests_stream_socket_SOURCES = tests/stream/socket.c tests/stream/ending.c tests/stream/late-peer.h
tests_stream_stream_SOURCES = tests/stream/stream.c tests/stream/greedy.c
