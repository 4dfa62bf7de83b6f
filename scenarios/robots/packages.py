"""Finding a ROS package near a file, with no ROS."""

import contextlib
import functools
import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path

from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.text import read_text

_LEVELS_UP = 3  # from the file's own package: its repository, `src` and the workspace
_LEVELS_DOWN = 4
_MOST_FOLDERS = 20_000


@functools.cache
def find_package(name: str, file: Path) -> Path:
    """The nearest folder whose `package.xml` has this name, or else that has the name itself."""
    namesake = None
    for folder in itertools.chain(itertools.islice(_around(file), _MOST_FOLDERS), _installed(name)):
        if (declared := _declared_name(folder)) == name:
            return folder
        if namesake is None and declared is None and folder.name == name:
            namesake = folder
    if namesake is None:
        raise InputError(
            f"the package {name} is not found. Put it beside the package that holds {file.name}, "
            "or name its folder in ROS_PACKAGE_PATH"
        )
    return namesake


def _around(file: Path) -> Iterator[Path]:
    """The folders that hold the file, and then their neighbours, nearest first."""
    yield from file.parents
    own = next((k for k, up in enumerate(file.parents) if _declared_name(up) is not None), 0)
    searched: set[Path] = set()
    for top in file.parents[:-1][own : own + _LEVELS_UP + 1]:
        yield from _below(top, searched)
        searched.add(top)


def _installed(name: str) -> Iterator[Path]:
    for prefix in _listed_in("AMENT_PREFIX_PATH"):
        yield from filter(os.path.isdir, [prefix / "share" / name])
    for top in _listed_in("ROS_PACKAGE_PATH"):
        yield from itertools.islice(_below(top, set()), _MOST_FOLDERS)


def _listed_in(variable: str) -> list[Path]:
    return [Path(one).absolute() for one in os.environ.get(variable, "").split(os.pathsep) if one]


def _below(top: Path, searched: set[Path]) -> Iterator[Path]:
    """`top` and the folders in it, breadth first. As in ROS, a package holds no other."""
    folders = [(top, 0)]
    for folder, depth in folders:
        yield folder
        if depth == 0 or (depth < _LEVELS_DOWN and not os.path.isfile(folder / "package.xml")):
            with contextlib.suppress(OSError), os.scandir(folder) as entries:
                inner = sorted(Path(e.path) for e in entries if e.is_dir() and e.name[0] != ".")
                folders += [(one, depth + 1) for one in inner if one not in searched]


def _declared_name(folder: Path) -> str | None:
    """None if the folder is no package. Someone else's broken manifest is no error of ours."""
    manifest = folder / "package.xml"
    try:
        text = read_text(manifest) if os.path.isfile(manifest) else ""
    except InputError:
        return None
    found = re.search(r"<name>\s*([^<\s]+)", re.sub(r"(?s)<!--.*?-->", "", text))
    return found[1] if found else None
