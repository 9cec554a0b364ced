test_programs += tests/arch/context tests/arch/registers tests/arch/unwind
tests_arch_registers_SOURCES = tests/arch/registers.c tests/arch/probe.h tests/arch/probe.S
noinst_HEADERS += tests/arch/stack.h
EXTRA_DIST += tests/arch/freestanding.c
