"""A progress bar on standard error, for long work."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

Advance = Callable[[int, int], None]  # takes the number of parts that are done, and their total

_SECONDS_BEFORE_BAR, _SECONDS_BETWEEN_LINES = 0.5, 5.0


@contextlib.contextmanager
def progress_shown(label: str, lines: bool = False) -> Iterator[Advance]:
    """A bar at a terminal, once the work has taken a while.

    Elsewhere there is nothing, or with `lines` a line every few seconds.
    """
    since, watched = time.monotonic(), getattr(sys.stderr, "isatty", bool)()
    bar: Advance | None = None
    due = 0.0  # of the next line [s]

    def advance(done: int, total: int) -> None:
        nonlocal due, bar
        waited = time.monotonic() - since
        if watched and waited >= _SECONDS_BEFORE_BAR:
            bar = bar or stack.enter_context(_bar(label))
            bar(done, total)
        elif lines and not watched and waited >= due:
            due = waited + _SECONDS_BETWEEN_LINES
            with contextlib.suppress(OSError):
                print(f"{done} of {total} done", file=sys.stderr, flush=True)

    with contextlib.ExitStack() as stack:
        yield advance


@contextlib.contextmanager
def _bar(label: str) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, refresh_per_second=4, transient=True, redirect_stdout=False
    ) as progress:
        task = progress.add_task(label, total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
