build_tests = tests/build/headers.sh tests/build/symbols.sh tests/build/man-pages.sh
TESTS += $(build_tests)
EXTRA_DIST += $(build_tests)
test_programs += tests/build/harness
