test_programs += \
	tests/runtime/cpus \
	tests/runtime/fork \
	tests/runtime/later-options \
	tests/runtime/outside-threads \
	tests/runtime/run \
	tests/runtime/search \
	tests/runtime/start \
	tests/runtime/stop
