"""Why a path cannot be followed, in words that say what to change."""

from collections.abc import Sequence

import numpy as np

from olocqs.planners.blend.arms import Arm, ArmGroup
from olocqs.planners.blend.limit_use import LimitUse
from olocqs.planners.blend.path import CartesianRequest
from olocqs.planners.blend.sampling import IkFailure, JointFit
from olocqs.trajectory.arrays import Floats, joint_label
from olocqs.trajectory.errors import PlanningError
from olocqs.trajectory.limits import JERK, LOWER, UPPER, limit_table
from olocqs.trajectory.tolerances import ON_LIMIT_SLACK

_MOST_SLOWING = 10.0  # times what a segment's joint travel would take from rest to rest


def out_of_range(fit: JointFit, group: ArmGroup) -> np.ndarray:
    """`(pieces, NODES, dof)` true where a joint is outside its range."""
    bounds, positions = limit_table(group.limits), fit.states[0]
    beyond: Floats = np.maximum(bounds[LOWER] - positions, positions - bounds[UPPER])
    return beyond > ON_LIMIT_SLACK


def describe_obstacle(
    request: CartesianRequest, group: ArmGroup, arms: Sequence[Arm], fit: JointFit | IkFailure
) -> tuple[int, str]:
    """The region in which the path leaves an arm's reach or a joint's range, and a message."""
    if isinstance(fit, IkFailure):
        arm = f"arm {fit.arm + 1}" if len(arms) > 1 else "the arm"
        why = "it is out of reach, or at a singularity"
        if (dof := arms[fit.arm].robot.dof) < 6:
            why += f", or needs an orientation that {dof} joints cannot give"
        xyz = ", ".join(f"{value:.4g}" for value in fit.pose[:3].round(4) + 0.0)
        when = f"{request.clock + fit.time:.3g} s"
        spot = f"xyz [{xyz}]" + (f", at {when}" if request.moves else "")
        return fit.region, f"{_place(request, fit.region)}, {arm} cannot pass {spot}: {why}"
    piece, _, joint = np.argwhere(out_of_range(fit, group))[0].tolist()
    region, label = int(fit.regions[piece]), joint_label(group.limits.joint_names, joint)
    lower, upper = limit_table(group.limits)[LOWER : UPPER + 1, joint]
    place = _place(request, region)
    return region, f"{place}, {label} would leave its range [{lower:.6g}, {upper:.6g}]"


def check_static_torque(
    request: CartesianRequest, fit: JointFit, ratios: Sequence[LimitUse]
) -> None:
    """Raise a `PlanningError` where gravity and friction alone exceed a limit."""
    for ratio in ratios:
        for piece, _, limit in np.argwhere(np.isinf(ratio.use))[:1].tolist():
            raise PlanningError(
                f"{_place(request, fit.regions[piece])}, gravity and friction alone take more than "
                f"{ratio.names[limit]}"
            )


def check_singularity(
    request: CartesianRequest,
    group: ArmGroup,
    fit: JointFit,
    ratios: Sequence[LimitUse],
    durations: Floats,
    asked: Floats,
) -> None:
    """Raise a `PlanningError` if `(n,)` `durations` [s] far exceed what the joint travel needs.

    A segment that was `asked` to be slow, `(n,)` [s], is measured against that instead.
    """
    steps = np.abs(np.diff(fit.states[0], axis=1)).sum(axis=1)
    travel = np.zeros((len(durations), steps.shape[1]))
    np.add.at(travel, (fit.regions - 1).clip(min=0) // 2, steps)
    velocity, acceleration, jerk = travel / limit_table(group.limits)[: JERK + 1, None]
    usual = (velocity + 2 * np.sqrt(acceleration) + 4 * np.cbrt(jerk / 2)).max(axis=1)
    for segment in np.flatnonzero(
        durations > _MOST_SLOWING * np.maximum(usual, asked).clip(min=1.0)
    ).tolist():
        speeds = ratios[0].use[fit.regions == 2 * segment + 1].max(axis=(0, 1))
        label = joint_label(group.limits.joint_names, int(speeds.argmax()))
        raise PlanningError(
            f"{_place(request, 2 * segment + 1)}, the path comes so near a singularity that "
            f"{label} would stretch the segment to {durations[segment]:.3g} s; "
            "add a via that leads round it"
        )


def describe_worst_use(request: CartesianRequest, fit: JointFit, ratios: Sequence[LimitUse]) -> str:
    """A message that names the limit that is exceeded most, and where."""
    ratio = max(ratios, key=lambda ratio: ratio.use.max())
    piece, _, limit = np.unravel_index(ratio.use.argmax(), ratio.use.shape)
    return (
        f"{_place(request, fit.regions[piece])}, no timing keeps {ratio.names[int(limit)]}: "
        "a frame or the accommodation may move too fast, or not smoothly"
    )


def _place(request: CartesianRequest, region: int) -> str:
    if region % 2 or not region:
        return f"on the way to {request.targets[region // 2].name}"
    return f"in the transition at {request.targets[region // 2 - 1].name}"
