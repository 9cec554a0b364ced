test_programs += \
	tests/stream/failures \
	tests/stream/pair \
	tests/stream/socket \
	tests/stream/stream
