test_programs += \
	tests/io/bytes \
	tests/io/cancel \
	tests/io/close \
	tests/io/connections \
	tests/io/crowd \
	tests/io/file/beneath \
	tests/io/file/files \
	tests/io/file/sendfile \
	tests/io/messages \
	tests/io/old-kernel \
	tests/io/pipes \
	tests/io/poll \
	tests/io/socket-corners
noinst_HEADERS += tests/io/scratch.h tests/io/sockets.h
tests_io_poll_SOURCES = tests/io/poll.c tests/io/poll-many.c
tests_io_file_files_SOURCES = tests/io/file/files.c tests/io/file/names.c tests/io/file/waiting.c
tests_io_crowd_SOURCES = tests/io/crowd.c tests/io/neighbours.c
