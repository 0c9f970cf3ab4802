"""The two ways in which a command fails. Each message is complete and fit to show as it is."""


class InputError(ValueError):
    """A bad file or bad usage: exit status 2."""


class RunError(RuntimeError):
    """A run that began and failed: exit status 1."""
