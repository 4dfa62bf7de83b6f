"""Why a path cannot be followed, in words that say what to change."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from olocqs.planners.blend.arms import Arm, ArmGroup
from olocqs.planners.blend.demands import Demand
from olocqs.planners.blend.path import Course
from olocqs.planners.blend.sampling import Fit, Lost
from olocqs.trajectory.arrays import Floats, joint_label
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.limits import JERK, LOWER, UPPER, limit_table

_RANGE_ROUNDING = 1e-9  # [rad or m]
_MOST_SLOWING = 10.0  # times what a leg's joint travel would take from rest to rest


def out_of_range(fit: Fit, crew: ArmGroup) -> np.ndarray:
    """`(cells, NODES, dof)` true where a joint is outside its range."""
    table, positions = limit_table(crew.limits), fit.states[0]
    beyond: Floats = np.maximum(table[LOWER] - positions, positions - table[UPPER])
    return beyond > _RANGE_ROUNDING


def obstacle(
    course: Course, crew: ArmGroup, arms: Sequence[Arm], fit: Fit | Lost
) -> tuple[int, str]:
    """The region in which the path leaves an arm's reach or a joint's range, and a message."""
    if isinstance(fit, Lost):
        arm = f"arm {fit.arm + 1}" if len(arms) > 1 else "the arm"
        why = "it is out of reach, or at a singularity"
        if (dof := arms[fit.arm].robot.dof) < 6:
            why += f", or needs an orientation that {dof} joints cannot give"
        xyz = ", ".join(f"{value:.4g}" for value in fit.pose[:3].round(4) + 0.0)
        when = f"{course.clock + fit.time:.3g} s"
        spot = f"xyz [{xyz}]" + (f", at {when}" if course.moves else "")
        return fit.region, f"{_place(course, fit.region)}, {arm} cannot pass {spot}: {why}"
    cell, _, joint = np.argwhere(out_of_range(fit, crew))[0].tolist()
    region, label = int(fit.regions[cell]), joint_label(crew.limits.joint_names, joint)
    lower, upper = limit_table(crew.limits)[LOWER : UPPER + 1, joint]
    place = _place(course, region)
    return region, f"{place}, {label} would leave its range [{lower:.6g}, {upper:.6g}]"


def check_bearable(course: Course, fit: Fit, demands: Sequence[Demand]) -> None:
    for demand in demands:
        for cell, _, limit in np.argwhere(np.isinf(demand.use))[:1].tolist():
            raise PlanningError(
                f"{_place(course, fit.regions[cell])}, gravity and friction alone take more than "
                f"{demand.names[limit]}"
            )


def check_pace(
    course: Course, crew: ArmGroup, fit: Fit, demands: Sequence[Demand], durations: Floats
) -> None:
    """Refuse a leg that one spot would slow to `durations` that its length cannot explain."""
    steps = np.abs(np.diff(fit.states[0], axis=1)).sum(axis=1)
    travel = np.zeros((len(durations), steps.shape[1]))
    np.add.at(travel, (fit.regions - 1).clip(min=0) // 2, steps)
    velocity, acceleration, jerk = travel / limit_table(crew.limits)[: JERK + 1, None]
    usual = (velocity + 2 * np.sqrt(acceleration) + 4 * np.cbrt(jerk / 2)).max(axis=1)
    for leg in np.flatnonzero(durations > _MOST_SLOWING * np.maximum(usual, 1.0)).tolist():
        speeds = demands[0].use[fit.regions == 2 * leg + 1].max(axis=(0, 1))
        label = joint_label(crew.limits.joint_names, int(speeds.argmax()))
        raise PlanningError(
            f"{_place(course, 2 * leg + 1)}, the path comes so near a singularity that {label} "
            f"would stretch the segment to {durations[leg]:.3g} s; add a via that leads round it"
        )


def unmet(course: Course, fit: Fit, demands: Sequence[Demand]) -> str:
    demand = max(demands, key=lambda demand: demand.use.max())
    cell, _, limit = np.unravel_index(demand.use.argmax(), demand.use.shape)
    return (
        f"{_place(course, fit.regions[cell])}, no timing keeps {demand.names[int(limit)]}: "
        "a frame or the accommodation may move too fast, or not smoothly"
    )


def _place(course: Course, region: int) -> str:
    if region % 2 or not region:
        return f"on the way to {course.targets[region // 2].name}"
    return f"in the transition at {course.targets[region // 2 - 1].name}"
