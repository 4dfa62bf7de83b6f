"""The scenarios that a batch names, and whether one is still what it was."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from olocqs import __version__
from olocqs.scenarios.arm import Overrides
from olocqs.scenarios.catalogue import locate
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.text import MAX_FILE_BYTES

_SUFFIXES = (".yaml", ".yml", ".json", ".csv", ".tsv")


def find_scenarios(sources: Sequence[str], skipped: Iterable[Path]) -> list[str]:
    """Each name once. A folder stands for the files under it, less hidden and `skipped` ones."""
    others = {os.path.realpath(path) for path in skipped}
    names: dict[str, None] = {}
    for source in sources:
        found = _under(source, others) if os.path.isdir(source) else [source]
        names.update((str(Path(n)), None) for n in found if os.path.realpath(n) not in others)
    if len(sources) == 1 and not os.path.isdir(sources[0]):
        locate(str(Path(sources[0])))  # a misspelt folder is an error, and no batch of one
    if not names:
        raise InputError(
            f"there are no scenarios ({', '.join(_SUFFIXES)}) in {', '.join(sources):.200}"
        )
    return list(names)


def digest(name: str, other_files: Iterable[str], overrides: Overrides) -> str:
    """Of all that a result depends on; empty if a file cannot be read."""
    total = hashlib.sha256(f"{__version__} {overrides!a}".encode())
    try:
        for path in (str(locate(name)), *other_files):
            if not os.path.isfile(path):
                return ""
            with open(path, "rb") as file:
                total.update(hashlib.sha256(file.read(MAX_FILE_BYTES)).digest())
    except OSError, InputError:
        return ""
    return f"h{total.hexdigest()[:16]}"  # so that no spreadsheet takes it for a number


def _under(top: str, skipped: set[str]) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read the folder {error.filename}: {error.strerror}")

    for folder, folders, files in os.walk(top, onerror=refuse):
        folders[:] = sorted(
            name
            for name in folders
            if name[0] != "." and os.path.realpath(os.path.join(folder, name)) not in skipped
        )
        for name in sorted(files):
            if name[0] != "." and name.lower().endswith(_SUFFIXES):
                yield os.path.join(folder, name)
