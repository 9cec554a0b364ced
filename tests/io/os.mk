test_programs += \
	tests/io/beneath \
	tests/io/files \
	tests/io/old-kernel \
	tests/io/pipes \
	tests/io/processes \
	tests/io/sendfile \
	tests/io/signals
noinst_HEADERS += tests/io/scratch.h
