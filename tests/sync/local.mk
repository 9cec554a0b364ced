test_programs += \
	tests/sync/channels \
	tests/sync/locks \
	tests/sync/property \
	tests/sync/races \
	tests/sync/select
