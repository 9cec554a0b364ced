"""The benchmark driver: it builds the programs, runs the rounds and reports."""
