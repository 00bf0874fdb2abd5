"""Errors whose message is meant for the user."""


class InputError(ValueError):
    """A configuration, table or argument is unusable; the message names the cause."""


class PythiaError(RuntimeError):
    """PYTHIA cannot start, or keeps failing on one process."""


class InputWarning(UserWarning):
    """A value is allowed, but probably not what was meant."""
