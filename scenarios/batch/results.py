"""The CSV file of a batch. It grows by whole rows, and is all that resuming needs."""

import contextlib
import csv
import fcntl
import hashlib
import io
import itertools
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, NamedTuple, Self

from olocqs.scenarios.arm import Overrides
from olocqs.scenarios.batch.jobs import OK, Job
from olocqs.scenarios.batch.sources import digest
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.atomic import check_writable, write_atomically
from olocqs.trajectory.files.sampled import spreadsheet_text

_LONGEST_MESSAGE = 2000
_LONGEST_LINE = 100_000  # [bytes]


class Row(NamedTuple):
    scenario: str
    status: str
    duration: str
    planning_time: str
    method: str
    joints: str
    waypoints: str
    message: str
    motion: str
    inputs: str
    digest: str


class Results:
    """While it is open, no other batch can use the file.

    Args:
        motions: a folder for the trajectories.
    """

    def __init__(self, path: Path, motions: Path | None = None) -> None:
        if path.suffix.lower() != ".csv" or (path.exists() and not path.is_file()):
            raise InputError(f"cannot write {path}: the results need a file that ends in .csv")
        check_writable(path)
        self._path, self._motions = path, motions
        self._file = self._lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._file.close()

    def resume(self, names: Sequence[str], overrides: Overrides) -> list[str]:
        """The scenarios with no good row for their present inputs. Their other rows are dropped."""
        left = {_cell(name): name for name in names}
        for row in self._rows():
            if row.scenario in left and self._stands(row, left[row.scenario], overrides):
                del left[row.scenario]
        if self._motions is not None:
            self._motions.mkdir(parents=True, exist_ok=True)
        kept = (row for row in self._rows() if row.scenario not in left)
        write_atomically(self._path, map(_line, itertools.chain([Row._fields], kept)))
        with self._file:
            self._file = self._lock()
        return list(left.values())

    def add(self, jobs: Iterable[Job]) -> None:
        """A trajectory is on disk before the row that names it."""
        lines = []
        for job in jobs:
            motion = None if job.motion is None else self._motion_file(job.name)
            if motion is not None and job.motion is not None:
                write_atomically(motion, job.motion)
            lines.append(_line(_row(job, motion)))
        try:
            self._file.write("".join(lines).encode())
            self._file.flush()
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from None

    def _lock(self) -> BinaryIO:
        file = self._path.open("ab")
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise InputError(f"another batch is writing {self._path}") from None
        except OSError:  # a file system with no locks
            pass
        return file

    def _rows(self) -> Iterator[Row]:
        """A last line that was cut short is left out."""
        with self._path.open(encoding="utf-8-sig", errors="replace") as file:
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
                cells = next(csv.reader([line]), [])
                if number == 1 and tuple(cells) != Row._fields:
                    raise InputError(
                        f"{self._path} is there already, and is not the results of a batch; "
                        "choose another --out"
                    )
                if number == 1 or not cells:
                    continue
                if len(cells) == len(Row._fields):
                    yield Row(*cells)
                elif file.read(1):
                    raise InputError(
                        f"{self._path}, line {number}: this row is damaged; delete it to have "
                        "its scenario planned again"
                    )

    def _stands(self, row: Row, name: str, overrides: Overrides) -> bool:
        motion = self._motion_file(name)
        if row.status != OK or (motion and not (row.motion == _cell(motion) and motion.exists())):
            return False
        with contextlib.suppress(ValueError, TypeError):
            inputs = [str(path) for path in json.loads(row.inputs or "[]")]
            return bool(row.digest) and row.digest == digest(name, inputs, overrides)
        return False

    def _motion_file(self, name: str) -> Path | None:
        """Scenarios in different folders may share a stem, so their whole name has a part in it."""
        tag = hashlib.sha256(os.fsencode(name)).hexdigest()[:8]
        return self._motions and self._motions / f"{Path(name).stem:.50}-{tag}.json"


def _row(job: Job, motion: Path | None) -> Row:
    return Row(
        _cell(job.name),
        job.status,
        "" if job.duration is None else repr(job.duration),
        "" if job.planning_time is None else f"{job.planning_time:.6f}",
        job.method,
        str(job.joints or ""),
        str(job.waypoints or ""),
        _cell("; ".join(dict.fromkeys(job.messages))[:_LONGEST_MESSAGE]),
        _cell(motion or ""),
        json.dumps(job.inputs) if job.inputs else "",
        job.digest,
    )


def _cell(text: str | Path) -> str:
    """On one line, and never a formula."""
    shown = "".join(one if one.isprintable() else ascii(one)[1:-1] for one in str(text))
    return spreadsheet_text(shown)


def _line(cells: Iterable[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()
