test_programs += \
	tests/io/bytes \
	tests/io/cancel \
	tests/io/close \
	tests/io/connections \
	tests/io/crowd \
	tests/io/messages \
	tests/io/poll
noinst_HEADERS += tests/io/sockets.h
