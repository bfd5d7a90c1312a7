"""The two ways in which a run can be refused or fail."""


class BadInput(Exception):
    """A scenario, file or option is wrong. The message names the cause and the fix."""


class RunFailed(Exception):
    """A run could not go on. The message says why, with any traceback."""
