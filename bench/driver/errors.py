"""The two ways in which a measurement can end early."""


class Absent(Exception):
    """This system lacks what a contestant needs, so it is skipped by name."""


class Failure(Exception):
    """A program did not build, crashed or gave a wrong reply."""
