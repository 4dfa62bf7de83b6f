"""What commands print: results on standard output, and everything else on standard error."""

import contextlib
import json
import math
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from olocqs.trajectory.errors import OlocqsWarning

_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_notes: list[str] = []


def show(result: Mapping[str, Any], text: str | Iterable[str], as_json: bool) -> None:
    """Print a command's result once: `text` (or its lines), or with --json `result` and the notes.

    `result` may hold arrays, named tuples and paths. A number that is not finite becomes null.
    """
    if as_json:
        output = json.dumps(plain_data({**result, "notes": _notes}), indent=2)
    else:
        output = text if isinstance(text, str) else "\n".join(text)
    print(_printable(output, sys.stdout), flush=True)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> str:
    """Aligned plain text: the first `left` columns flush left, and the others flush right."""
    lines = [list(headings), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def say(message: str) -> None:
    """One line on standard error, for progress and errors."""
    with contextlib.suppress(OSError):
        print(_printable(message, sys.stderr), file=sys.stderr, flush=True)


def note(message: str) -> None:
    """Tell the user something, once; with --json it is also listed under `notes`."""
    if message not in _notes:
        _notes.append(message)
        say(f"note: {message}")


def notes_so_far() -> list[str]:
    return list(_notes)


@contextlib.contextmanager
def notes_shown() -> Iterator[None]:
    """Print warnings as notes, with no source line."""
    _notes.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("always", OlocqsWarning)
        warnings.showwarning = lambda message, *_, **__: note(str(message))
        yield


def _printable(text: str, stream: Any) -> str:
    """Names from users' files must neither steer the terminal nor fail in its encoding."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    escaped = _CONTROL_CHARACTER.sub(lambda match: repr(match[0])[1:-1], text)
    return escaped.encode(encoding, "backslashreplace").decode(encoding)


def plain_data(value: Any) -> Any:
    """The value as JSON can hold it."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, PurePath) else value
