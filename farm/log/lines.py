"""A log file's lines, each checked against its checksum, and the arrays packed in them."""

import base64
import contextlib
import json
import math
import os
import zlib
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from olocqs.farm.log import schema
from olocqs.farm.log.schema import Line
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.notes import note

_LONGEST_LINE = 2**28  # [bytes], packed or unpacked
# Base64 holds the GIL, so it is given this many bytes at a time. A multiple of 3 needs no padding.
_ENCODED_AT_ONCE = 3 * 2**14


def write_line(file: BinaryIO, line: Line, arrays: Sequence[Floats], previous: int) -> int:
    """Write and flush one line. Returns its checksum, which is `previous` for the next."""
    text = schema.as_text(line).encode()
    checksum = zlib.crc32(text, previous)
    file.write(text[:-1] + f',"{schema.CHECKSUM}":{checksum}'.encode())
    if arrays:
        packed = zlib.compress(b"".join(map(schema.as_bytes, arrays)), 1)  # it frees the GIL
        file.write(f',"{schema.ARRAYS}":"'.encode())
        for first in range(0, len(packed), _ENCODED_AT_ONCE):
            file.write(base64.b64encode(packed[first : first + _ENCODED_AT_ONCE]))
        file.write(b'"')
    file.write(b"}\n")
    file.flush()
    return checksum


def read_lines(path: str | os.PathLike[str]) -> Iterator[tuple[str, Line]]:
    """Each line, after its place for a message. The first has the log's `format`."""
    checksum, has_checksums = 0, False
    with open(path, "rb") as file:
        for number, text in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 1):
            place = f"{path}, line {number}"
            try:
                line = json.loads(text)
            except ValueError, RecursionError:
                if text.endswith(b"\n") or number == 1:
                    raise InputError(f"{place}: this is not a line of JSON") from None
                note(f"{place}: the log is cut short here")
                return
            if number == 1:
                has_checksums = _format_of(line, path) > 1
            if has_checksums:
                with damage_at(place):
                    checksum = _verified(line, checksum)
            yield place, line


def unpack(line: Line) -> list[Floats]:
    """The arrays of a commit, or of samples."""
    shapes = line["shapes"]
    sizes = [math.prod(shape) for shape in shapes]
    if not 0 < 8 * sum(sizes) <= _LONGEST_LINE:
        raise InputError(f"its arrays cannot have the shapes {shapes!r:.80}")
    data = zlib.decompressobj().decompress(base64.b64decode(line[schema.ARRAYS]), 8 * sum(sizes))
    flat = np.split(np.frombuffer(data, "<f8"), np.cumsum(sizes[:-1]))
    arrays = [array.reshape(shape) for array, shape in zip(flat, shapes, strict=True)]
    if schema.digest(*arrays) != line["digest"]:
        raise InputError("its motion does not match its digest")
    return arrays


@contextlib.contextmanager
def damage_at(place: str) -> Iterator[None]:
    """Turn whatever a malformed line leads to into an `InputError` that names the line."""
    try:
        yield
    except (
        LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError,
        zlib.error,
    ) as error:  # fmt: skip
        reason = str(error) if isinstance(error, InputError) else repr(error)
        raise InputError(f"{place}: this line of the log is damaged: {reason}") from None


def _format_of(line: object, path: str | os.PathLike[str]) -> int:
    version = line.get("format") if isinstance(line, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{path} is not an olocqs log")
    if version > schema.FORMAT:
        raise InputError(
            f"{path} has format {version}, but this olocqs reads logs up to format {schema.FORMAT}"
        )
    return version


def _verified(line: Line, previous: int) -> int:
    """The checksum runs on from the line before, so that a lost or moved line shows too."""
    covered = {key: line[key] for key in line if key not in (schema.CHECKSUM, schema.ARRAYS)}
    checksum = zlib.crc32(schema.as_text(covered).encode(), previous)
    if checksum != line[schema.CHECKSUM]:
        raise InputError("it was changed, or a line before it is missing")
    return checksum
