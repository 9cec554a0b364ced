test_programs += \
	tests/process/processes \
	tests/process/signals
