# The command line that the examples share: add it to a program's sources.
EXAMPLE_OPTIONS = examples/options.c examples/options.h
