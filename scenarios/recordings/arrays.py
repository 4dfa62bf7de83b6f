"""NumPy's `.npy` and `.npz` files. Nothing in them is unpickled."""

import fnmatch
import io
import math
import tokenize
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from olocqs.scenarios.tables.cells import MAX_COLUMNS, Row
from olocqs.scenarios.tables.headings import parse_heading
from olocqs.scenarios.tables.messages import check_size
from olocqs.scenarios.tables.selection import ADVICE, split_part
from olocqs.scenarios.tables.table import Table
from olocqs.scenarios.waypoints import check_count
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.text import MAX_FILE_BYTES, MEGABYTE, read_bytes
from olocqs.trajectory.notes import note

_DAMAGE = (
    *(ValueError, TypeError, EOFError, OSError, RuntimeError, SyntaxError, OverflowError),
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError),
)
_NAME_KEYS = ("joint_names", "names", "name")


def read_arrays(path: Path, dof: int | None, selection: str | None) -> Table:
    """One array is a table with no headings. Of several, each is a column under its own name."""
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):  # NumPy's, on files from Python 2
            arrays, skipped = _load(data)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"this is not a whole NumPy file ({error!s:.100})") from None
    for key in [key for key, array in arrays.items() if array.dtype.names]:
        records = arrays.pop(key)
        arrays |= {name: records[name] for name in records.dtype.names or ()}
    names = next((arrays[key] for key in arrays if key.lower() in _NAME_KEYS), np.empty(0))
    numeric = {key: one for key, one in arrays.items() if _holds_rows(one)}
    if not numeric:
        found = [
            *skipped,
            *(f"{key} has shape {one.shape} of {one.dtype}" for key, one in arrays.items()),
        ]
        raise InputError(
            f"there is no array of numbers with a row for each waypoint: {'; '.join(found):.400}"
        )
    count = _row_count(numeric, dof, selection)
    columns = {key: array for key, array in numeric.items() if len(array) == count}
    if left := [
        *skipped,
        *(key for key in arrays if key not in columns and arrays[key] is not names),
    ]:
        note(f"arrays ignored: {'; '.join(left):.400}")
    check_size(count, sum(array[0].size for array in columns.values()))
    is_named = names.dtype.kind in "US" or _selected(columns, selection)
    if len(columns) == 1 and not is_named and not skipped:
        return _plain_table(next(iter(columns.values())), dof)
    return _named_table(columns, names)


def _row_count(arrays: dict[str, NDArray[Any]], dof: int | None, selection: str | None) -> int:
    """How many waypoints there are, where the arrays differ in length."""
    wide = {key: one for key, one in arrays.items() if one.ndim == 2 and one.shape[1] >= (dof or 2)}
    likely = _selected(arrays, selection) or list(wide)
    if len({len(arrays[key]) for key in likely}) > 1:
        raise InputError(
            f"several arrays may hold the waypoints ({', '.join(likely):.400}); {ADVICE}"
        )
    return max(len(arrays[key]) for key in likely or arrays)


def _selected(arrays: dict[str, NDArray[Any]], selection: str | None) -> list[str]:
    pattern = split_part(selection or "")[0].casefold()
    return [key for key in arrays if fnmatch.fnmatchcase(key.casefold(), pattern)]


def _holds_rows(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "fiu" and array.ndim in (1, 2) and array.size > 0


def _plain_table(array: NDArray[Any], dof: int | None) -> Table:
    if array.ndim == 1 and dof != 1:
        raise InputError(f"the array has shape {array.shape}; it must be (waypoints, joints)")
    rows = array.reshape(len(array), -1)
    count, width = rows.shape
    if width > count and (count == dof if dof else width > 20):
        raise InputError(
            f"the array has shape {array.shape}; if each column is a waypoint, transpose it"
        )
    cells = (list(map(repr, row)) for row in rows.astype(np.float64).tolist())
    return Table([], [Row(k, row) for k, row in enumerate(cells, 1)], width, "")


def _named_table(arrays: dict[str, NDArray[Any]], names: NDArray[Any]) -> Table:
    columns = {key: list(map(str, one.astype(np.float64).tolist())) for key, one in arrays.items()}
    lists = [key for key, one in arrays.items() if one.shape[1:] == names.shape]
    if names.dtype.kind in "US" and lists:
        listed = [
            name.decode(errors="replace") if isinstance(name, bytes) else name
            for name in names.tolist()
        ]
        columns["joint_names"] = [str(listed)] * len(columns[lists[0]])
    rows = [Row(k, list(cells)) for k, cells in enumerate(zip(*columns.values(), strict=True), 1)]
    return Table([parse_heading(key) for key in columns], rows, len(columns), "")


def _load(data: bytes) -> tuple[dict[str, NDArray[Any]], list[str]]:
    """The arrays by name, and why each of the others was not loaded."""
    arrays, skipped, room = {}, [], MAX_FILE_BYTES
    is_archive = not data.startswith(npy.MAGIC_PREFIX)
    archive = zipfile.ZipFile(io.BytesIO(data)) if is_archive else None
    members = archive.infolist() if archive else [zipfile.ZipInfo("the array.npy")]
    check_size(1, len(members))
    for member in (one for one in members if one.filename.endswith(".npy")):
        key = member.filename.removesuffix(".npy")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{key:.60} is not packed as numpy.savez_compressed packs it")
        with archive.open(member) if archive else io.BytesIO(data) as file:
            shape, dtype = _header(file)
            if dtype.hasobject:
                skipped.append(f"{key} holds Python objects, which are never unpickled")
            elif len(shape) > 2 or math.prod(shape[1:]) > MAX_COLUMNS:
                skipped.append(f"{key} has shape {shape}")
            else:
                check_count(max((*shape, 1)))
                room -= math.prod(shape) * dtype.itemsize
                if room < 0:
                    limit = MAX_FILE_BYTES // MEGABYTE
                    raise InputError(f"the arrays unpack to over the limit of {limit} MB")
                file.seek(0)
                arrays[key] = npy.read_array(file, allow_pickle=False)
    return arrays, skipped


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    start = io.BytesIO(file.read(2**16))
    is_first = npy.read_magic(start) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(start)
    if min(shape, default=0) < 0:
        raise ValueError(f"its shape is {shape}")
    return shape, dtype
