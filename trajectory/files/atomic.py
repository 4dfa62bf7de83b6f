"""Writing a file so that it is either whole or as it was before."""

import contextlib
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.text import FilePath


def write_atomically(path: FilePath, content: str | bytes | Iterable[str]) -> None:
    """Write bytes, text or pieces of text (as UTF-8) beside `path`, then move them into place."""
    pieces = [content] if isinstance(content, str | bytes) else content
    check_writable(path)
    try:
        with _draft_of(Path(path)) as draft, draft.open("wb") as file:
            for piece in pieces:
                file.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def check_writable(path: FilePath) -> None:
    """Refuse a path that cannot be written, so that a command can say so before its long work."""
    folder = os.path.dirname(path) or "."
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder")
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {path}: there is no folder {folder}")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


@contextlib.contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    if path.exists() and not path.is_file():  # a pipe or device must be written, not replaced
        yield path
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.part")
    try:
        yield draft
        with draft.open("ab") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
