"""Telling the user something that does not stop the plan."""

import warnings

from olocqs.trajectory.errors import OlocqsWarning


def note(message: str) -> None:
    """An `OlocqsWarning`, which the command line prints as a plain note."""
    warnings.warn(message, OlocqsWarning, stacklevel=2)
