test_programs += tests/arch/context tests/arch/fibers tests/arch/registers tests/arch/unwind
tests_arch_fibers_SOURCES = tests/arch/fibers.c tests/arch/probe.S
tests_arch_registers_SOURCES = tests/arch/registers.c tests/arch/probe.S
noinst_HEADERS += tests/arch/probe.h tests/arch/stack.h
EXTRA_DIST += tests/arch/freestanding.c $(PORTS:%=tests/arch/%)

# The same tests of the inline switch, on the CPUs that have one.
test_programs += tests/arch/inline
tests_arch_inline_SOURCES = tests/arch/context.c tests/arch/registers.c tests/arch/unwind.c \
	tests/arch/probe.S
tests_arch_inline_CPPFLAGS = $(AM_CPPFLAGS) -DFADEN_INLINE_SWITCH
