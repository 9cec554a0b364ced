# These link the shared libraries, since that is the only way for libfaden-posix to work.
if HAVE_POSIX
test_programs += tests/posix/all
TESTS += tests/posix/own-calls.sh
endif
EXTRA_DIST += tests/posix/own-calls.sh
tests_posix_all_SOURCES = \
	tests/posix/blocks.c \
	tests/posix/compare.c \
	tests/posix/compare.h \
	tests/posix/connections.c \
	tests/posix/interrupts.c \
	tests/posix/locks.c \
	tests/posix/transfers.c \
	tests/posix/waits.c
tests_posix_all_LDADD = tests/libharness.la libfaden-posix.la libfaden.la

# Checks under .ci build these, as a user would.
EXTRA_DIST += \
	tests/posix/libraries/clients.c \
	tests/posix/libraries/library.h \
	tests/posix/libraries/relay.c \
	tests/posix/libraries/relay.h \
	tests/posix/libraries/tests.c \
	tests/posix/linking/allocator.c \
	tests/posix/linking/cxx.cc \
	tests/posix/linking/main.c \
	tests/posix/linking/nap.c
