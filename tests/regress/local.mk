test_programs += tests/regress/starvation
test_programs += tests/regress/outside-threads
test_programs += tests/regress/socket-corners
test_programs += tests/regress/deadlock-look
