"""Trajectory JSON, format 1: the polynomials themselves, to the last bit."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from olocqs.trajectory.curve import Curve
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.json_text import parse_json
from olocqs.trajectory.files.text import MEGABYTE, FilePath, read_text

FORMAT = 1
MAX_TRAJECTORY_BYTES = 2048 * MEGABYTE

_ARRAYS = ("breakpoints", "coefficients", "waypoint_times")
_PIECES_AT_ONCE = 4096


def as_json(trajectory: Curve) -> Iterator[str]:
    """The file's text in pieces, so that a long trajectory is never all in memory as text."""
    yield f'{{\n"format": {FORMAT},\n"joint_names": {json.dumps(trajectory.joint_names)},\n'
    yield f'"waypoint_times": {json.dumps(trajectory.waypoint_times.tolist())},\n'
    yield f'"breakpoints": {json.dumps(trajectory.breakpoints.tolist())},\n"coefficients": [\n'
    for power, pieces in enumerate(trajectory.coefficients):
        yield ",\n[" if power else "["
        for first in range(0, len(pieces), _PIECES_AT_ONCE):
            block = json.dumps(pieces[first : first + _PIECES_AT_ONCE].tolist())
            yield (", " if first else "") + block[1:-1]
        yield "]"
    yield "\n]\n}\n"


def read_json[CurveT: Curve](path: FilePath, make: Callable[..., CurveT]) -> CurveT:
    """`make` takes the arrays and the joint names, as `Trajectory` does, and checks them."""
    document = parse_json(read_text(path, MAX_TRAJECTORY_BYTES), path)
    try:
        return make(*_contents(document))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _contents(document: Any) -> list[Any]:
    if not isinstance(document, dict):
        raise InputError(f"a trajectory is a mapping with the keys {', '.join(_ARRAYS)}")
    version = document.get("format", FORMAT)
    if version != FORMAT or version is True:
        raise InputError(f"format is {version!r:.40}, but this olocqs reads format {FORMAT} only")
    if "waypoints" in document and "breakpoints" not in document:
        raise InputError("this is a scenario, not a trajectory")
    for key in _ARRAYS:
        if key not in document:
            raise InputError(f"{key} is missing")
        _check_numbers(document[key], key)
    names = document.get("joint_names")
    if names is not None and not (isinstance(names, list) and {*map(type, names)} <= {str}):
        raise InputError(f"joint_names is {names!r:.60}; it must be a list of names")
    return [*(document[key] for key in _ARRAYS), names]


def _check_numbers(value: Any, key: str) -> None:
    """NumPy would read true as 1 and null as NaN."""
    if isinstance(value, list):
        if not {*map(type, value)} <= {float, int}:
            for item in value:
                _check_numbers(item, key)
    elif type(value) not in (float, int):
        raise InputError(f"{key} holds {json.dumps(value):.40}, which is not a number")
