"""Telling the user something that does not stop the plan."""

import sys
import warnings

from olocqs.trajectory.errors import OlocqsWarning


def note(message: str) -> None:
    """An `OlocqsWarning` at the user's own line; the command line prints it as a plain note."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("olocqs."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, OlocqsWarning, stacklevel=level)
