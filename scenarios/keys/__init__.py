"""Scenario keys beyond the common ones: the module `<key>.py` here reads the key `<key>`.

It is imported only for a file that has its key, and defines:

    read(value, scenario, context) -> Scenario
        The scenario with the key's value worked in, by `dataclasses.replace`.
    read_waypoints(rows, context) -> list
        Optional. It reads the file's waypoint rows, in place of the usual reader.

Both raise `InputError`; the file's name is added for them.
"""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from olocqs.scenarios.units import Units
    from olocqs.trajectory.limits import Limits


class Context(NamedTuple):
    """What a key's reader may need of the rest of the file.

    Attributes:
        folder: the file's, to which paths in it are relative.
        document: the whole file, as plain data.
    """

    units: Units
    limits: Limits
    folder: Path
    document: Mapping[str, Any]


def extra_keys() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if module.name[0] != "_"]


def reader_of(key: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{key}")
