test_programs += \
	tests/base/timers
test_programs += tests/base/version
