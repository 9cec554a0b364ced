test_programs += tests/arch/context
