"""A progress bar on standard error, for long work."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from olocqs._cli.printing import say

_SECONDS_BETWEEN_LINES = 5.0


@contextlib.contextmanager
def progress_shown(label: str, lines: bool = False) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with the parts done and their total.

    It draws a bar at a terminal. Elsewhere it is silent, or with `lines` writes one now and then.
    """
    last_line = time.monotonic()

    def write_line(done: int, total: int) -> None:
        nonlocal last_line
        if lines and time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            say(f"{done} of {total} done")

    if not getattr(sys.stderr, "isatty", bool)():
        yield write_line
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, auto_refresh=False, transient=True, redirect_stdout=False
    ) as progress:
        bar = progress.add_task(label, total=None)
        yield lambda done, total: progress.update(bar, completed=done, total=total, refresh=True)
