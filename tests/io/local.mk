test_programs += \
	tests/io/beneath \
	tests/io/bytes \
	tests/io/cancel \
	tests/io/close \
	tests/io/connections \
	tests/io/crowd \
	tests/io/files \
	tests/io/messages \
	tests/io/old-kernel \
	tests/io/pipes \
	tests/io/poll \
	tests/io/processes \
	tests/io/sendfile \
	tests/io/signals \
	tests/io/socket-corners
noinst_HEADERS += tests/io/scratch.h tests/io/sockets.h
