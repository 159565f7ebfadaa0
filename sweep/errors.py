"""The two ways in which a sweep can go wrong."""


class InputError(ValueError):
    """A setting or a file cannot be used. Nothing was computed or changed."""


class SweepError(RuntimeError):
    """A sweep stopped short. What it finished is saved, and the same call continues it."""
