"""The names in a log, and the records that they stand for. docs/log.md describes each.

Every string here is part of a file format: add to them, and never change or reuse one. A record's
own field names may change freely. Readers pass over events and fields that they do not know.
"""

import hashlib
import json
import math
from typing import Any

import numpy as np

from olocqs import __version__
from olocqs.farm.config import Config
from olocqs.farm.events import Arrival, Commit, Fault, RateChange, Samples
from olocqs.farm.playback.committed_motion import Role
from olocqs.farm.records import PhaseRecord, Replan, TaskRecord
from olocqs.kinematics import model
from olocqs.kinematics.robot import Robot, model_of
from olocqs.planners.registry import method_named
from olocqs.trajectory.arrays import Floats, as_floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import Limits
from olocqs.trajectory.segment_options import option_value
from olocqs.trajectory.trajectory import Trajectory, to_arrays

Line = dict[str, Any]

FORMAT = 2
CHECKSUM, ARRAYS = "crc", "float64"  # the two fields that the checksum does not cover
ROLES = {
    Role.PLANNED: "planned",
    Role.MOVE: "move",
    Role.INTERIM: "stopgap",
    Role.PAUSE: "pause",
    Role.STOP: "stop",
    Role.STREAM: "stream",
}
OUTCOMES = ("committed", "missed", "invalid", "dropped")
# The robot table's columns in a file's order: the first of each in `kinematics.model`, and a count.
ROBOT_COLUMNS = {
    "rotation": (model.ROTATION, 9),
    "origin": (model.ORIGIN, 3),
    "prismatic": (model.SLIDES, 1),
    "joint": (model.DRIVER, 1),
    "ratio": (model.RATIO, 1),
    "mass": (model.MASS, 1),
    "first moment": (model.FIRST_MOMENT, 3),
    "inertia": (model.INERTIA, 9),
    "origin norm": (model.ORIGIN_SIZE, 1),
    "first moment norm": (model.FIRST_MOMENT_SIZE, 1),
    "second moment norm": (model.SECOND_MOMENT_SIZE, 1),
    "rotor inertia": (model.ROTOR_INERTIA, 1),
    "viscous friction": (model.VISCOUS, 1),
    "Coulomb friction forward": (model.COULOMB_FORWARD, 1),
    "Coulomb friction backward": (model.COULOMB_BACKWARD, 1),
}
_MODEL_COLUMNS = [first + k for first, count in ROBOT_COLUMNS.values() for k in range(count)]


def run_line(cycle: float) -> Line:
    return {"event": "run", "format": FORMAT, "olocqs": __version__, "cycle": cycle}


def config_line(config: Config) -> Line:
    limits, robot = config.limits, config.robot
    return {
        "event": "setup",
        "method": config.method.name,
        "limits": {
            "velocity": limits.velocity,
            "acceleration": limits.acceleration,
            "jerk": limits.jerk,
            "position": limits.position,
            "torque": limits.torque,
            "joint_names": limits.joint_names,
        },
        "robot": robot and {"name": robot.name, "chain": model_of(robot)[:, _MODEL_COLUMNS]},
        "tolerance": config.tolerance,
        "overshoot": config.overshoot,
        "deviation": config.deviation,
    } | _given(tube=config.tube, tool_speed=config.tool_speed, min_duration=config.min_duration)


def _given(**options: Any) -> Line:
    return {name: value for name, value in options.items() if value is not None}


def read_config(line: Line) -> Config:
    given, robot = line["limits"], line["robot"]
    limits = Limits(
        velocity=given["velocity"],
        acceleration=given["acceleration"],
        jerk=given["jerk"],
        position=given["position"],
        torque=given["torque"],
        joint_names=given["joint_names"],
    )
    return Config(
        method=method_named(line["method"]),
        limits=limits,
        robot=robot and Robot(str(robot["name"]), _read_model(robot["chain"], limits.dof), limits),
        tolerance=float(line["tolerance"]),
        overshoot=float(line["overshoot"]),
        deviation=line["deviation"],
        tube=option_value(line.get("tube"), "tube"),
        tool_speed=option_value(line.get("tool_speed"), "tool_speed"),
        min_duration=option_value(line.get("min_duration"), "min_duration"),
    )


def _read_model(rows: Any, dof: int) -> Floats:
    """Kernels index by what is in the table, with no bounds check."""
    stored = as_floats(rows, "the robot")
    if stored.shape[1:] == (len(_MODEL_COLUMNS),) and len(stored) > dof:
        table = np.zeros_like(stored)
        table[:, _MODEL_COLUMNS] = stored
        if np.isfinite(table).all() and np.isin(table[:-1, model.DRIVER], range(dof)).all():
            return table
    raise InputError("the robot's table does not fit its joints")


def point_line(arrival: Arrival) -> Line:
    point = arrival.point
    return {
        "event": "point",
        "time": arrival.time,
        "number": point.number,
        "row": point.row,
        "deviation": point.deviation,
        **_given(tube=point.tube, tool_speed=point.tool_speed, min_duration=point.min_duration),
    } | ({} if point.value is None else {"given": repr(point.value)})


def samples_line(samples: Samples) -> tuple[Line, list[Floats]]:
    """The line, and the arrays that follow it as its field `ARRAYS`."""
    arrays = [samples.times, samples.rows]
    line = {"event": "chunk", "time": samples.time, "smoothing": samples.smoothing}
    return line | {"shapes": [array.shape for array in arrays], "digest": digest(*arrays)}, arrays


def read_samples(line: Line, arrays: list[Floats], dof: int) -> Samples:
    times, rows = arrays
    if times.ndim != 1 or rows.shape != (len(times), dof):
        raise InputError("its samples do not fit the joints")
    return Samples(float(line["time"]), times, rows, float(line["smoothing"]))


def commit_line(commit: Commit) -> tuple[Line, list[Floats]]:
    """The line, and the arrays that follow it as its field `ARRAYS`."""
    plan, splice = commit.plan, commit.splice
    arrays = [*to_arrays(plan.trajectory), plan.waypoints]
    line: Line = {"event": "commit", "number": commit.number, "role": ROLES[plan.role]}
    if splice is not None:
        line |= {"time": splice.time, "parent": splice.parent.number, "elapsed": splice.elapsed}
    if plan.jump:
        line["jump"] = True
    return line | {
        "points": [point.number for point in plan.points],
        "shapes": [array.shape for array in arrays],
        "digest": digest(*arrays),
    }, arrays


def read_motion(arrays: list[Any], names: tuple[str, ...]) -> tuple[Trajectory, Floats]:
    """A commit's trajectory and its `(n, dof)` waypoints, from its first four arrays."""
    breakpoints, coefficients, times, rows = arrays[:4]
    trajectory = Trajectory(breakpoints, coefficients, times, names)
    waypoints = as_floats(rows, "the waypoints")
    if waypoints.shape != (len(times), len(names)) or not np.isfinite(waypoints).all():
        raise InputError("the waypoints do not fit the trajectory")
    return trajectory, waypoints


def time_law_line(change: RateChange) -> Line:
    return {"event": "pace", "track": change.time_law, "number": change.number}


def read_time_law(line: Line) -> Floats:
    time_law = as_floats(line["track"], "the track")
    if time_law.shape[1:] != (5,) or not np.isfinite(time_law).all():
        raise InputError("a track has rows of five finite numbers")
    return time_law


def fault_line(fault: Fault) -> Line:
    return {"event": "fault", "time": fault.time, "message": fault.message}


def replan_line(replan: Replan) -> Line:
    return {
        "event": "replan",
        "time": replan.time,
        "points": replan.points,
        "segments": replan.segments,
        "t_travel": replan.t_travel,
        "budget": replan.budget,
        "t_exec": replan.t_exec,
        "outcome": replan.outcome,
        "phases": None if replan.phases is None else list(map(_phase_fields, replan.phases)),
        "pruned": replan.pruned,
        "torque_step": replan.torque_step,
    } | ({} if replan.gain is None else {"gain": replan.gain})


def read_replan(line: Line) -> Replan:
    return Replan(
        time=float(line["time"]),
        points=int(line["points"]),
        segments=int(line["segments"]),
        t_travel=float(line["t_travel"]),
        budget=float(line["budget"]),
        t_exec=float(line["t_exec"]),
        outcome=line["outcome"],
        phases=None if line["phases"] is None else list(map(_read_phase, line["phases"])),
        pruned=list(line["pruned"]),
        torque_step=float(line["torque_step"]),
        gain=float(line["gain"]) if "gain" in line else None,
    )


def _phase_fields(phase: PhaseRecord) -> Line:
    return {
        "name": phase.name,
        "closing": phase.closing,
        "offered": phase.offered,
        "ran": phase.ran,
        "workers": phase.workers,
        "began": phase.began,
        "seconds": phase.seconds,
        "tasks": list(map(_task_fields, phase.tasks)),
        "faults": phase.faults,
    }


def _read_phase(fields: Line) -> PhaseRecord:
    return PhaseRecord(
        name=str(fields["name"]),
        closing=bool(fields["closing"]),
        offered=int(fields["offered"]),
        ran=list(fields["ran"]),
        workers=int(fields["workers"]),
        began=float(fields["began"]),
        seconds=float(fields["seconds"]),
        tasks=list(map(_read_task, fields["tasks"])),
        faults=list(fields["faults"]),
    )


def _task_fields(task: TaskRecord) -> Line:
    return {
        "kind": task.kind,
        "size": task.size,
        "lane": task.group,
        "worker": task.worker,
        "began": task.began,
        "seconds": task.seconds,
    }


def _read_task(fields: Line) -> TaskRecord:
    return TaskRecord(
        str(fields["kind"]),
        float(fields["size"]),
        int(fields["lane"]),
        int(fields["worker"]),
        began=float(fields["began"]),
        seconds=float(fields["seconds"]),
    )


def as_bytes(array: Floats) -> bytes:
    return array.astype("<f8", copy=False).tobytes()


def digest(*arrays: Floats) -> str:
    """The first 64 bits of the SHA-256 of the arrays' bytes."""
    return hashlib.sha256(b"".join(map(as_bytes, arrays))).hexdigest()[:16]


def as_text(line: Line) -> str:
    """Compact JSON. As that has no infinite numbers, they become the strings "inf" and "-inf"."""
    return json.dumps(_plain(line), separators=(",", ":"))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
