"""The samples that the arm follows. A bad chunk is refused before it can touch the motion."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from olocqs.dynamics.torque import check_holding
from olocqs.farm.config import Config
from olocqs.farm.playback.committed_motion import Point
from olocqs.kinematics.inverse import InverseKinematics
from olocqs.kinematics.pose import as_pose, frame_of, is_pose
from olocqs.planners.convex.stream_fit import TREND_SPAN
from olocqs.trajectory.arrays import Floats, as_floats, counted, joint_label, joint_row
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import LOWER, UPPER, limit_table
from olocqs.trajectory.tolerances import INPUT_SLACK
from olocqs.trajectory.validation import magnitude

DEFAULT_SMOOTHING = 0.05  # [s]
_LIKE_A_DATE = 1.5e9  # [s]; `time.time()` is past this
_MOST_SMOOTHING = 1e3  # [s]


class Chunk(NamedTuple):
    """Accepted samples.

    Attributes:
        times: `(n,)` that never fall [s].
        rows: `(n, dof)` within the position limits.
    """

    times: Floats
    rows: Floats
    smoothing: float


class Stream(NamedTuple):
    """The samples to come and the last few past ones, with their times on the motion's clock [s].

    Attributes:
        number: of the first waypoint that comes after them.
        begins: an earlier waypoint is dropped unless it is passed by this time.
        fitted_until: the committed motion is a fit to the samples before this time; `inf` once it
            also rests on the last.
        delay: how much later than it might the next fit is to take over, as the last one failed.
    """

    times: Floats
    rows: Floats
    smoothing: float
    number: int
    begins: float
    fitted_until: float = -math.inf
    delay: float = 0.0

    @property
    def is_due(self) -> bool:
        return self.fitted_until < math.inf

    def comes_after(self, point: Point, time: float) -> bool:
        """Whether the arm, free at this time, is to go to the point first."""
        return point.number < self.number and time < self.begins

    def continued(self, chunk: Chunk, now: float) -> Stream:
        """With the chunk in place of the samples from its first time on, and no stale ones."""
        stale = now - TREND_SPAN * max(chunk.smoothing, DEFAULT_SMOOTHING)
        first, last = self.times.searchsorted((stale, chunk.times[0])).tolist()
        unchanged = float(self.times[last - 1]) if first < last else -math.inf
        return self._replace(
            times=np.concatenate((self.times[first:last], chunk.times)),
            rows=np.concatenate((self.rows[first:last], chunk.rows)),
            smoothing=chunk.smoothing,
            begins=min(self.begins, float(chunk.times[0])),
            fitted_until=min(self.fitted_until, unchanged),
            delay=0.0,
        )

    def row_before(self, time: float) -> Floats:
        """`(dof,)` the last sample up to this time, or else the first."""
        row: Floats = self.rows[max(int(self.times.searchsorted(time, "right")) - 1, 0)]
        return row


def accept_times(times: Any) -> Floats:
    """A user's times as `(n,)`, or an `InputError`."""
    stamps = np.atleast_1d(as_floats(times, "times"))
    if stamps.ndim != 1 or times is None:
        raise InputError(f"times must be one list of numbers, not {times!r:.80}")
    if not (known := np.abs(stamps) < _LIKE_A_DATE).all():
        row = int(known.argmin())
        raise InputError(
            f"times[{row}] is {stamps[row]:.9g}; times are seconds on the clock of state.time, "
            "which starts at 0"
        )
    if (falls := stamps[1:] < stamps[:-1]).any():
        row = int(falls.argmax()) + 1
        raise InputError(
            f"times[{row}] is {stamps[row]:.9g}, after {stamps[row - 1]:.9g}; times must not fall"
        )
    return stamps


def accept_chunk(
    config: Config, times: Floats, rows: Any, smoothing: Any, near: Floats, fresh: bool
) -> tuple[Chunk, str | None]:
    """The chunk, and a warning if a sample is out of range; or an `InputError`.

    Args:
        times: from `accept_times`.
        near: `(dof,)` the joint row from which poses are followed.
        fresh: no stream is under way, so the first pose may be on another IK branch.
    """
    smoothing = magnitude(smoothing, "smoothing", zero=True)
    if smoothing > _MOST_SMOOTHING:
        raise InputError(f"smoothing is {smoothing:g} s; it must be at most {_MOST_SMOOTHING:g}")
    limits, warning = config.limits, None
    if (given := _plain_rows(rows, len(times), limits.dof)) is None:
        given, warning = _row_by_row(config, rows, len(times), near, fresh)
    table = limit_table(limits)
    inside = np.minimum(np.maximum(given, table[LOWER]), table[UPPER])
    if (outside := np.abs(inside - given) > INPUT_SLACK).any():
        row, joint = np.argwhere(outside)[0].tolist()
        warning = (
            f"sample row {row}, {joint_label(limits.joint_names, joint)}: {given[row, joint]:.9g} "
            f"is outside its range [{table[LOWER, joint]:.9g}, {table[UPPER, joint]:.9g}]; such "
            "samples are followed to the limit"
        )
    if config.robot is not None and len(times):
        try:
            check_holding(inside, config.robot, limits)
        except InputError as error:
            raise InputError(str(error).replace("waypoint", "sample")) from None
    return Chunk(times, inside, smoothing), warning


def _plain_rows(rows: Any, count: int, dof: int) -> Floats | None:
    """The usual case, quickly: finite joint rows, or one alone. None for any other."""
    try:
        array = np.array(rows, dtype=np.float64, order="C")
    except TypeError, ValueError, OverflowError:
        return None
    flat = array.ndim < 2 and array.size == count * dof and min(count, dof) <= 1
    if (flat or array.shape == (count, dof)) and np.isfinite(array).all():
        return array.reshape(count, dof)
    return None


def _row_by_row(
    config: Config, rows: Any, count: int, near: Floats, fresh: bool
) -> tuple[Floats, str | None]:
    """`(count, dof)` from joint rows and poses, and a warning for a pose that is out of reach."""
    if isinstance(rows, np.ndarray):
        rows = rows.tolist()
    if not (is_pose(rows) or isinstance(rows, Sequence)) or isinstance(rows, str):
        raise InputError(f"rows must be joint positions or poses, not {rows!r:.80}")
    if is_pose(rows) or (count == 1 and len(rows) and np.isscalar(rows[0])):
        rows = [rows]
    if len(rows) != count:
        raise InputError(f"there are {counted(len(rows), 'row')} for {counted(count, 'time')}")
    found, warning, inverse = np.empty((count, len(near))), None, None
    for number, row in enumerate(rows):
        what = f"sample row {number}"
        if not is_pose(row):
            found[number] = near = joint_row(row, config.limits.joint_names, what)
            continue
        if config.robot is None:
            raise InputError(f"{what} is a pose, which needs a robot, not only limits")
        inverse = inverse or InverseKinematics(config.robot, config.limits)
        near, reached = inverse.approach(frame_of(as_pose(row, what)), near, fresh and not number)
        found[number] = near
        if not reached and warning is None:
            warning = (
                f"{what}: the pose is out of reach from the arm's posture; such samples are "
                "followed as near as the arm can come"
            )
    return found, warning
