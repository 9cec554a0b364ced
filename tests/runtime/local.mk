test_programs += \
	tests/runtime/cpus \
	tests/runtime/fork \
	tests/runtime/outside-threads \
	tests/runtime/run \
	tests/runtime/start \
	tests/runtime/stop
