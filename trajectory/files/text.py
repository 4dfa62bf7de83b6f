"""The one place where a user's file becomes text."""

import codecs
import os
import re

from olocqs.trajectory.errors import InputError
from olocqs.trajectory.notes import note

FilePath = str | os.PathLike[str]

MEGABYTE = 2**20
MAX_FILE_BYTES = 64 * MEGABYTE

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive; save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"\x93NUMPY": "a NumPy array; to read waypoints from it, end its name in .npy",
    b"#ROSBAG V": "a ROS 1 bag; end its name in .bag",
    b"{\\rtf": "rich text; save it as plain text",
}
_CODE_FENCE = re.compile(r"^ *```\w* *$", re.MULTILINE)  # around text copied from a README
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: FilePath, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's text, with `\\n` line ends and no byte-order mark.

    It may be in UTF-8, UTF-16 or UTF-32. Anything else is read as Windows-1252, with a warning:
    numbers and punctuation are the same in every code page, so only a name could be misread.
    """
    data = read_bytes(path, max_bytes)
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"{path} is {kind}")
    # DOS tools end a file with Ctrl-Z, and joining files leaves byte-order marks inside.
    text = _decode(data, path).rstrip("\x1a\0").replace("\ufeff", "")
    if 20 * len(_CONTROL_CHARACTER.findall(text, 0, 4096)) > min(len(text), 4096):
        raise InputError(f"{path} is not a text file")
    if not text or text.isspace():
        raise InputError(f"{path} is empty")
    text = re.sub(r"\r\r\n|\r\n?", "\n", text) if "\r" in text else text
    return _CODE_FENCE.sub("", text) if text.lstrip().startswith("```") else text


def read_bytes(path: FilePath, max_bytes: int) -> bytes:
    data = bytearray()
    try:
        with open(os.fspath(path), "rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe, so count as well
            while size <= max_bytes and (block := file.read(MEGABYTE)):
                data += block
                size = max(size, len(data))
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except TypeError, ValueError:
        raise InputError(f"{path!r:.80} is not the name of a file") from None
    if size > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes // MEGABYTE} MB")
    return bytes(data)


def _decode(data: bytes, path: FilePath) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), _wide_encoding(data))
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(
                f"{path} is not valid {marked.upper()} text (at byte {error.start})"
            ) from None
    if b"\0" not in data:
        note(f"{path} is not UTF-8, so it is read as Windows-1252")
    return data.decode("cp1252", errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 with no mark shows itself by the zero half of each digit and separator."""
    even, odd = data[0:4096:2], data[1:4096:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None
