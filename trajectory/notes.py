"""Telling the user something that does not stop the plan."""

import contextlib
import sys
import warnings

from olocqs.trajectory.errors import OlocqsWarning


def note(message: str) -> None:
    """An `OlocqsWarning` at the user's own line; the command line prints it as a plain note."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("olocqs."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, OlocqsWarning, stacklevel=level)


def note_aside(message: str) -> None:
    """A note from work that has to go on, even if a filter has made warnings errors."""
    with contextlib.suppress(OlocqsWarning):
        note(message)
