test_programs += \
	tests/base/timers
