"""From layered limits, with gaps, to `Limits`: derive what follows, and ask for the rest."""

import math

import numpy as np
from numpy.typing import NDArray

from olocqs.dynamics.acceleration import accelerations_from_torque, least_holding_torques
from olocqs.kinematics.model import SECOND_MOMENT_SIZE
from olocqs.scenarios.robots.draft import QUANTITIES, SOFT_LOWER, RobotDraft, listed
from olocqs.scenarios.robots.narrowing import with_soft_limits
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import ACCELERATION, JERK, LOWER, TORQUE, UPPER, VELOCITY, Limits
from olocqs.trajectory.notes import note

_ROUNDING = 1e-3  # a file that rounds a limit up by this fraction does not raise it
_DEGREES_MATCH = 0.005  # how near to 180/π times the robot's value a value in degrees is
_IMPLAUSIBLE = 10  # times the robot's own velocity limit
_LEAST_RISE_TIME = 0.1  # [s] from rest to full speed, at a derived acceleration

_Mask = NDArray[np.bool_]


def review_raised(draft: RobotDraft, given: Floats, source: str) -> None:
    """Say which of the robot's own limits a file raises. `given` is its `(6, dof)` values."""
    own = draft.table[:SOFT_LOWER, : given.shape[1]]
    outwards = np.where(np.arange(6) == LOWER, -1.0, 1.0)[:, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        raised = outwards * (given - own) > _ROUNDING * np.abs(own)
        in_degrees = np.abs(np.radians(given) / own - 1) < _DEGREES_MATCH
    in_degrees[TORQUE] = False
    for quantity, rows in QUANTITIES.items():
        for row, joint in ((r, j) for r in rows for j in np.flatnonzero(in_degrees[r])):
            raise InputError(
                f"{source}, {draft.joint_names[joint]}: the {quantity} limit {given[row, joint]:g} "
                f"looks like degrees, since {draft.source} has {own[row, joint]:g} in radians. "
                "Add the line `units: deg` to the file, or convert it"
            )
        changes = [
            f"{draft.joint_names[joint]} {own[row, joint]:.5g} to {given[row, joint]:.5g}"
            for joint in range(given.shape[1])
            for row in rows
            if raised[row, joint]
        ]
        if changes:
            verb = "widens" if quantity == "position" else "raises"
            note(f"{source} {verb} {quantity} limits of {draft.source}: {listed(changes, 8)}")


def review_speeds(draft: RobotDraft, given: Floats) -> None:
    """Speak up if `(dof,)` velocity limits given as bare values look like degrees a second."""
    own = draft.table[VELOCITY, : len(given)]
    for joint in np.flatnonzero((given > _IMPLAUSIBLE * own) & ~draft.prismatic)[:1]:
        note(
            f"the velocity limit of {draft.joint_names[joint]} is raised to {given[joint]:.5g} "
            f"rad/s, where {draft.source} has {own[joint]:.5g}; was it meant in degrees?"
        )


def complete_limits(draft: RobotDraft, table: Floats, torque_asked: _Mask) -> Limits:
    """`table` is `(8, dof)` with NaN for gaps. `torque_asked` marks limits given as values."""
    torque = _usable_torque(draft, table[TORQUE], torque_asked)
    rangeless = np.isnan(table[LOWER]) & np.isnan(table[UPPER])
    if draft.source and rangeless.any():
        note(f"{draft.source} gives no range, so no position limit, for {_names(draft, rangeless)}")
    no_velocity, no_acceleration = np.isnan(table[[VELOCITY, ACCELERATION]])
    limits = Limits(
        velocity=np.where(no_velocity, 1.0, table[VELOCITY]),
        acceleration=np.where(no_acceleration, 1.0, table[ACCELERATION]),
        jerk=_or(table[JERK], math.inf),
        position=np.column_stack([_or(table[LOWER], -math.inf), _or(table[UPPER], math.inf)]),
        torque=torque,
        joint_names=draft.joint_names,
    )
    acceleration = table[ACCELERATION].copy()
    ranges = np.array([_or(table[LOWER], -math.inf), _or(table[UPPER], math.inf)])
    if no_acceleration.any() and limits.torque is not None:
        derived = accelerations_from_torque(draft.model, ranges, torque)
        if np.isnan(derived).all():
            _refuse_too_weak(draft, least_holding_torques(draft.model, ranges, torque), torque)
        derived = np.minimum(derived, limits.velocity / _LEAST_RISE_TIME)
        acceleration[no_acceleration] = derived[no_acceleration]
    _ask_for(draft, {"velocity": no_velocity, "acceleration": np.isnan(acceleration)})
    if no_acceleration.any():
        values = (
            f"{draft.joint_names[j]} {acceleration[j]:.4g}" for j in np.flatnonzero(no_acceleration)
        )
        note(
            f"acceleration limits not given are derived from the torque limits, and are at most "
            f"the velocity limit over {_LEAST_RISE_TIME} s: {listed(values)}. Give the maker's "
            "figures as max_acceleration in a limits file (--limits), or with --acceleration"
        )
    if draft.source and (no_jerk := np.isnan(table[JERK])).any():
        note(
            f"there is no jerk limit for {'any joint' if no_jerk.all() else _names(draft, no_jerk)}"
            ", so the acceleration jumps, which a real arm's controller may refuse. Give max_jerk "
            "in a limits file (--limits), or --jerk; inf means that none is wanted"
        )
    return with_soft_limits(limits.replace(acceleration=acceleration), ranges, table[SOFT_LOWER:])


def _refuse_too_weak(draft: RobotDraft, needed: Floats, torque: Floats) -> None:
    for joint in np.flatnonzero(needed >= torque):
        unit = "N" if draft.prismatic[joint] else "N·m"
        raise InputError(
            f"{draft.source}: the torque limits hold the arm in none of the postures tried, so no "
            f"acceleration limit follows from them; in the lightest, {draft.joint_names[joint]} "
            f"needs {needed[joint]:.5g} {unit} and has {torque[joint]:.5g} {unit}. Check the "
            "payload [kg] and the torque limits (--torque), or give --acceleration"
        )


def _usable_torque(draft: RobotDraft, torque: Floats, asked: _Mask) -> Floats:
    """Torque limits, with `inf` where there is none or the dynamics are unknown."""
    limited = np.isfinite(torque)
    if not draft.source or not draft.model[:, SECOND_MOMENT_SIZE].any():
        lack = f"{draft.source} has no inertias" if draft.source else "no robot is given"
        if (asked & limited).any():
            raise InputError(f"torque limits need a robot with inertias, but {lack}")
        if draft.source or limited.any():
            note(f"{lack}, so there are no torque limits")
        return np.full(len(torque), math.inf)
    unknown = np.array([bool(link) for link in draft.lacks_inertia] or False) & ~asked
    if unknown.any():
        links = listed(dict.fromkeys(filter(None, draft.lacks_inertia)))
        note(
            f"{draft.source} lacks the mass of {links}: no torque limit on {_names(draft, unknown)}"
        )
    if (no_effort := np.isnan(torque) & ~unknown).any():
        note(f"{draft.source} gives no effort, or 0: no torque limit on {_names(draft, no_effort)}")
    return np.where(unknown | no_effort, math.inf, torque)


def _ask_for(draft: RobotDraft, missing: dict[str, _Mask]) -> None:
    lacks = {quantity: joints for quantity, joints in missing.items() if joints.any()}
    if lacks:
        what = "; ".join(f"no {q} limit for {_names(draft, joints)}" for q, joints in lacks.items())
        if draft.source and "acceleration" in lacks:
            what += " (nor torque limits and inertias to derive it from)"
        raise InputError(
            f"{draft.source + ': ' if draft.source else ''}there is {what}. Give "
            f"{' and '.join(f'max_{quantity}' for quantity in lacks)} in a limits file (--limits), "
            f"or {' and '.join(f'--{quantity}' for quantity in lacks)}; "
            f"in Python, limits={{{', '.join(f'{quantity!r}: ...' for quantity in lacks)}}}"
        )


def _or(values: Floats, default: float) -> Floats:
    return np.where(np.isnan(values), default, values)


def _names(draft: RobotDraft, joints: _Mask) -> str:
    return listed(draft.joint_names[joint] for joint in np.flatnonzero(joints))
