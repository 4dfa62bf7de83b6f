"""All that the page shows, as plain data."""

import base64
from typing import Any

import numpy as np

import olocqs
from olocqs._report.binding import Tally, binding
from olocqs._report.subject import QUANTITIES, Subject
from olocqs._report.timeline import timeline
from olocqs.kinematics.model import DRIVER, ORIGIN, RATIO, ROTATION, SLIDES
from olocqs.kinematics.pose import Pose, frame_of
from olocqs.kinematics.robot import model_of
from olocqs.planners.blend.arms import Arm
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.polylines import polyline, sample_times
from olocqs.trajectory.tube import tube_use

_MOST_POINTS = 1_500_000  # in all the curves, at 11 bytes each
_MOST_STREAM_POINTS = 300_000
_TICKS = 2**32 - 1  # in the travel time


def contents(subject: Subject) -> dict[str, Any]:
    trajectory, tally = subject.trajectory, Tally(subject)
    times = trajectory.waypoint_times
    rows = trajectory(times) if subject.waypoints is None else subject.waypoints
    curves = _curves(subject, tally)
    return {
        "version": olocqs.__version__,
        "facts": subject.facts,
        "mark": subject.mark,
        "notes": subject.notes,
        "duration": trajectory.duration,
        "stopAtEach": subject.stop_at_each,
        "joints": trajectory.joint_names,
        "sliding": subject.sliding(),
        "degrees": subject.unit == "deg",
        "bounds": dict(zip(QUANTITIES, subject.bounds(), strict=True)),
        "waypoints": [_packed(np.array([times, column]), trajectory.duration) for column in rows.T],
        "curves": curves,
        "stream": _stream(subject),
        "tubeUse": _tube_use(subject),
        "binding": binding(tally, subject),
        "arms": [_arm(arm) for arm in subject.arms],
        "workers": subject.workers,
        "replans": None if subject.replans is None else timeline(subject.replans),
    }


def _curves(subject: Subject, tally: Tally) -> dict[str, list[str]]:
    """A polyline for each joint, of each quantity that has a meaning. The tally sees every sample.

    With no jerk limit, jerk is all impulses; with no torque limit, the masses may be missing.
    """
    trajectory, limited = subject.trajectory, np.isfinite(subject.bounds())
    shown = [order for order in range(len(QUANTITIES)) if order < 3 or limited[order].any()]
    batches = list(sample_times(trajectory))
    points_a_sample = _MOST_POINTS / (len(shown) * trajectory.dof * sum(map(len, batches)))
    parts: dict[int, list[list[Floats]]] = {order: [] for order in shown}
    for times in batches:
        values, most = subject.sample(times), int(points_a_sample * len(times)) + 4
        tally.add(times, values)
        for order in shown:
            parts[order].append([polyline(times, column, most) for column in values[order].T])
    return {
        QUANTITIES[order]: [
            _packed(np.hstack(own), trajectory.duration) for own in zip(*parts[order], strict=True)
        ]
        for order in shown
    }


def _stream(subject: Subject) -> list[str] | None:
    """A polyline for each joint, of the samples that fall within the motion's time."""
    if subject.stream is None:
        return None
    (times, rows), duration = subject.stream, subject.trajectory.duration
    if not (shown := (times >= 0) & (times <= duration)).any():
        return None
    most = _MOST_STREAM_POINTS // subject.limits.dof
    return [_packed(polyline(times[shown], column, most), duration) for column in rows[shown].T]


def _tube_use(subject: Subject) -> float | None:
    problem = subject.problem
    if problem is None or problem.tube is None:
        return None
    return tube_use(subject.trajectory, problem, problem.tube)


def _packed(line: Floats, duration: float) -> str:
    """Base 64 of the times, as 32-bit shares of the duration, and then the values as floats."""
    ticks = np.round(np.minimum(line[0] / (duration or 1.0), 1.0) * _TICKS).astype("<u4")
    return base64.b64encode(ticks.tobytes() + line[1].astype("<f4").tobytes()).decode()


def _arm(arm: Arm) -> dict[str, Any]:
    base = frame_of(Pose(arm.base[:3], arm.base[3:]))
    return {
        "base": {"rotation": base[:3, :3], "origin": base[:3, 3]},
        "bodies": [
            {
                "rotation": row[ROTATION:ORIGIN].reshape(3, 3),
                "origin": row[ORIGIN:SLIDES],
                "slides": bool(row[SLIDES]),
                "joint": arm.joints.start + int(row[DRIVER]),
                "ratio": row[RATIO],
            }
            for row in model_of(arm.robot)
        ],
    }
