"""Text into rows of cells, with the separator found from the text itself."""

import csv
import itertools
import re
import shlex
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from olocqs.scenarios.documents import MAX_ROWS
from olocqs.scenarios.tables.values import is_list, is_number, is_numeral, is_value
from olocqs.trajectory.errors import InputError

MAX_COLUMNS = 1_000
MAX_LINE_LENGTH = 100_000
MAX_TITLE_ROWS = 200

CUT_SHORT = (
    "'...' stands for values that were left out; save them all (for ros2 topic echo, give "
    "--full-length)"
)

SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACES)  # the first wins a tie
_EXCEL_SEPARATOR = re.compile(r'\s*"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
# A spreadsheet's #N/A or #REF! is a value, and a lone # heads a column of row numbers.
_COMMENT_MARK = re.compile(r"\s*(?:#+(?![,;\t#]|N/A|[A-Z/0]+[!?])|%+|//)\s*")
_END_COMMENT = re.compile(r"^(\s*[-+.\d][^\"#]*)\s#\s.*")
_FILLED_LINE = re.compile(r"^[ \t,;]*+.+", re.MULTILINE)
_SEVERAL_NUMBERS = re.compile(r"[-+.\d][-+.\deE]*+(?:[ ,]++[-+.\d][-+.\deE]*+)++")
_ARRAY = re.compile(r"^\s*array\((?:'\w', *)?(?=\[)", re.IGNORECASE)
_BARE_LIST = re.compile(
    r"(?<![^,;\t| ])(?:array\('\w', *)?\[[-+\d.,;\teE ]*\d[. ]*\]\)?(?![^,;\t| ])"
)
_RULE = re.compile(r"[\s|:+]*[-=]{3}[-=\s|:+]*")


class Row(NamedTuple):
    """A line's cells, stripped, up to the last one that holds anything."""

    line: int
    cells: list[str]
    is_comment: bool = False


def split_rows(text: str) -> tuple[list[Row], str]:
    """The rows that are not blank, and the separator."""
    declared = _EXCEL_SEPARATOR.match(text)
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    most = MAX_ROWS + MAX_TITLE_ROWS
    lines = list(itertools.islice(_lines(text), most + 1))
    if len(lines) > most:
        raise InputError(f"there are more waypoints than the limit of {MAX_ROWS:,}")
    separator = declared[1] if declared else _separator(lines)
    return [row for row in _rows(lines, separator) if row.cells], separator


def is_ellipsis(cell: str) -> bool:
    return cell.strip("'\"[] ") in ("...", "…")


def _lines(text: str) -> Iterator[tuple[int, str]]:
    number, counted = 1, 0
    for match in _FILLED_LINE.finditer(text):
        number, counted = number + text.count("\n", counted, match.start()), match.start()
        if len(match[0]) > MAX_LINE_LENGTH:
            raise InputError(f"line {number} is over the limit of {MAX_LINE_LENGTH:,} characters")
        if not _RULE.fullmatch(match[0]):
            yield number, _unwrapped(match[0])


def _unwrapped(line: str) -> str:
    """A row copied from Python, NumPy or MATLAB, less its brackets and its closing mark."""
    if not line.rstrip(" ,").endswith(("]", ")", "}", ";")) and "[" not in line:
        return line
    bare = _ARRAY.sub("", line).lstrip(" \t[({").rstrip(" \t])},;")
    is_one_decimal = "." not in bare and bare.count(",") == 1 and "[" not in line
    if _SEVERAL_NUMBERS.fullmatch(bare) and not is_one_decimal:
        return bare
    # A list among other cells is one cell, even if its writer did not quote it.
    return line if '"' in line else _BARE_LIST.sub(r'"\g<0>"', line)


def _separator(lines: list[tuple[int, str]]) -> str:
    """The one that leaves the most digits in cells that are whole numbers."""
    data = (line for _, line in lines[: 2 * MAX_TITLE_ROWS] if not _COMMENT_MARK.match(line))
    sample = [line[:2000] for line in data]

    def merit(separator: str) -> tuple[int, int]:
        rows = [_cells(line, separator) for line in sample]
        headed = {len(row) for row in rows if len(row) > 1 and not any(map(is_value, row))}
        numbers = [
            [
                cell
                for cell in row
                if is_numeral(cell) or _is_kept_whole(cell, line, len(row) in headed)
            ]
            for row, line in zip(rows, sample, strict=True)
        ]
        # Splitting a title or a date at its spaces can free a stray number, so spaces count only
        # on rows that are mostly numbers.
        counted = [
            found
            for found, row in zip(numbers, rows, strict=True)
            if separator != SPACES or 2 * len(found) >= len(row)
        ]
        digits = sum(map(str.isdigit, "".join(itertools.chain(*counted))))
        return digits, sum(len(row) > 1 for row, found in zip(rows, numbers, strict=True) if found)

    present = [one for one in _SEPARATORS if any(one in line for line in sample)]
    return max([*present, ";"], key=merit)


def _is_kept_whole(cell: str, line: str, is_headed: bool) -> bool:
    """Whether it is a list by its writer's wish, and not by the choice of a wrong separator."""
    is_plain = is_headed and not re.search(r"[;\t|]|\d,\d+ ", cell)
    return (is_plain or f'"{cell}"' in line) and is_list(cell)


def _rows(lines: Iterable[tuple[int, str]], separator: str) -> Iterator[Row]:
    source = iter(lines)
    for number, line in source:
        comment = _COMMENT_MARK.match(line)
        if comment:
            line = line[comment.end() :]
        elif '"' in line:
            line = _whole_record(line, number, source, separator)
        elif "#" in line:
            line = _END_COMMENT.sub(r"\1", line)
        cells = _cells(line, separator)
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"line {number}: there are over the limit of {MAX_COLUMNS:,} columns")
        yield Row(number, cells, bool(comment))


def _whole_record(line: str, number: int, rest: Iterator[tuple[int, str]], separator: str) -> str:
    """A quoted cell may hold line breaks. One that is never closed must not swallow later rows."""
    mark = re.escape(separator)
    cell = rf' *+(?:"(?:[^"]|"")*+"|(?!"))[^{mark}]*+'
    closed = re.compile(rf"{cell}(?:{mark}{cell})*+")
    for _ in range(20):
        if closed.fullmatch(line):
            return line
        more = next(rest, (0, ""))[1]
        if sum(map(is_number, more.partition('"')[0].split(separator))) > 1:
            break
        line = f"{line} {more}"
    raise InputError(f"line {number}: a quotation mark is not closed")


def _cells(line: str, separator: str) -> list[str]:
    if separator == "|":
        line = line.strip().removeprefix("|")
    try:
        if separator == SPACES:
            cells = shlex.split(line) if '"' in line else _words(line)
        elif '"' in line:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        else:
            cells = line.split(separator)
    except ValueError, csv.Error:
        cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _words(line: str) -> list[str]:
    """Split at spaces, but keep a unit in brackets with the heading before it."""
    return re.findall(r"\S+(?: [(\[]\S+[)\]])?", line)
