test_programs += tests/debug/counters
test_programs += tests/debug/dump
test_programs += tests/debug/harmless
test_programs += tests/debug/overflow
test_programs += tests/debug/stall

TESTS += tests/debug/seed-example.sh
EXTRA_DIST += tests/debug/seed-example.sh tests/debug/frames.h

# The checks in .ci build these against the installed library, and run them under each tool.
EXTRA_DIST += tests/debug/correct.c tests/debug/planted.c tests/debug/scenario.h
