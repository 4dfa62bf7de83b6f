"""The methods by name. Each is imported when it is first asked for."""

from __future__ import annotations

import functools
import importlib
from typing import TYPE_CHECKING

from olocqs.trajectory.errors import InputError

if TYPE_CHECKING:
    from olocqs.planners.method import Method

METHOD_NAMES = ("fastest", "olocqs1988", "corners", "blend")


@functools.cache
def method_named(name: str) -> Method:
    """The `METHOD` of `planners/<name>/method.py`."""
    if name not in METHOD_NAMES:
        raise InputError(f"there is no method {name!r}; choose from {', '.join(METHOD_NAMES)}")
    method: Method = importlib.import_module(f"olocqs.planners.{name}.method").METHOD
    return method
