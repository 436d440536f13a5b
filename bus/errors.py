"""The error that a user, not a programmer, has to act on."""


class BadInput(Exception):
    """Names the file, the place and the cause. The command prints it and exits with status 2."""
