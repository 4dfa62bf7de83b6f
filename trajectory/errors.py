"""The errors and the warning that users see. Each holds only its message, so it pickles."""


class OlocqsError(Exception):
    """Base class of every error that olocqs raises on purpose."""


class InputError(OlocqsError, ValueError):
    """The input is wrong; the message names the file, row, joint or value. Exit status 2."""


class PlanningError(OlocqsError):
    """The input is well formed, but no valid motion was found. Exit status 1."""


class OlocqsWarning(UserWarning):
    """Planning went ahead, but with something that the user should know."""
