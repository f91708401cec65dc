"""Failures that a user can act on. The command line prints them without a traceback."""


class PipelineError(Exception):
    """A step could not finish, for a reason that the message names."""

    exit_status = 1


class InputError(PipelineError, ValueError):
    """Bad input or usage. The message names the file, the place and the cure."""

    exit_status = 2


class InfeasibleError(PipelineError):
    """No pair of thresholds meets the targets."""

    exit_status = 3
