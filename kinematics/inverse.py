"""Inverse kinematics of any arm, within its ranges.

A bundled arm may have a closed form of its own. For other arms every solution is the end of a
numerical descent, which starts from EAIK's closed forms if there are any, and from many
configurations if not. An exact seed stays as it is; a singular one is refined.
"""

import math

import numpy as np
from numpy.typing import NDArray

from olocqs.kinematics.analytic import analytic_solver
from olocqs.kinematics.descent import POSE_TOLERANCE, descend
from olocqs.kinematics.model import DRIVER, RATIO, SLIDES
from olocqs.kinematics.postures import spread_postures
from olocqs.kinematics.robot import Robot, closed_form_of, model_of
from olocqs.trajectory.arrays import Floats, joint_label
from olocqs.trajectory.limits import LOWER, UPPER, Limits, limit_table

_SEEDS, _SEEDS_BEFORE_GIVING_UP = 64, 2048
_MOST_BRANCHES = 16  # no arm of six revolute joints has more
_SAME_BRANCH = 1e-3  # [rad or m] solutions this near in every joint are one branch
_RANGE_ROUNDING = 1e-10  # [rad] by which an solution on its limit may fall outside
_FAR = 1.0  # [rad or m]; a longer descent may have passed a nearer solution
_SELF_MOTION_STEPS = (1.0, 1.0, 0.5, 0.5, 0.25, 0.25)


class InverseKinematics:
    """Joint positions that put an arm's tip at a `(4, 4)` frame.

    Attributes:
        ranges: `(2, dof)` lower and upper position limits.
        periodic: `(dof,)`, true where a whole turn of the joint changes nothing.
    """

    def __init__(self, robot: Robot, limits: Limits) -> None:
        self._model, self._closed_form = model_of(robot), closed_form_of(robot)
        self._analytic = None if self._closed_form else analytic_solver(self._model, limits.dof)
        self._limits = limits
        self.ranges = limit_table(limits)[LOWER : UPPER + 1].copy()
        self._weights = np.maximum(limits.velocity / limits.velocity.max(), 0.1) ** 2
        bodies = self._model[:-1]
        aperiodic = (bodies[:, SLIDES] != 0) | (bodies[:, RATIO] % 1 != 0)
        self.periodic: NDArray[np.bool_] = np.ones(limits.dof, bool)
        self.periodic[bodies[aperiodic, DRIVER].astype(int)] = False
        self._unbounded = np.tile([[-math.inf], [math.inf]], limits.dof)
        full_turn = self.periodic & (self.ranges[1] - self.ranges[0] >= math.tau)
        self._bounds = np.where(full_turn, self._unbounded, self.ranges)

    @property
    def is_numerical(self) -> bool:
        return self._closed_form is None

    def exact_branches(self, frame: Floats, near: Floats) -> Floats:
        """`(k, dof)` from the arm's own closed form, inside the ranges or not."""
        if self._closed_form is None:
            return np.empty((0, len(near)))
        return self._closed_form(frame, near, self._limits)

    def branches(self, frame: Floats, near: Floats) -> Floats:
        """`(k, dof)` distinct solutions within the ranges, the nearest to `near`, `(dof,)`, first.

        Where the solutions form a continuum, those near `near` stand for it.
        """
        found = self.exact_branches(frame, near)
        if not self.is_numerical:
            if not len(found):
                return found
            found = self._distinct(found, near)
        elif self._analytic is not None:
            seeds = self.nearest_turn(self._analytic(frame), near)
            seeds = np.vstack([near, seeds[~np.isnan(seeds).any(axis=1)]])
            found = self._distinct(self.follow(frame, seeds), near)
        for count in (_SEEDS, _SEEDS_BEFORE_GIVING_UP):
            if not len(found):
                seeds = np.vstack([near, spread_postures(self.ranges, count)])
                found = self._distinct(self.follow(frame, seeds), near)
        if len(near) > 6:
            found = self._distinct(self._slid_towards(frame, found, near), near)
        return found

    def follow(self, frame: Floats, seeds: Floats) -> Floats:
        """For each of `(n, dof)` seeds, the solution that a descent from it finds, or NaN."""
        ends, residuals = self._descend(frame, seeds, self._bounds)
        ends[~(np.hypot(*residuals.T) <= POSE_TOLERANCE)] = math.nan
        return self.nearest_turn(ends, seeds)

    def approach(self, frame: Floats, near: Floats, any_branch: bool) -> tuple[Floats, bool]:
        """`(dof,)` as near the frame as the arm gets from `near`, and whether that is on it.

        It keeps to the branch of `near`, and wraps no joint, unless `any_branch`.
        """
        ends, residuals = self._descend(frame, near[None], self.ranges)
        reached = math.hypot(*residuals[0]) <= POSE_TOLERANCE
        far = not reached or np.abs(ends[0] - near).max() > _FAR
        if any_branch and far and len(found := self.branches(frame, near)):
            return found[0], True
        return ends[0], reached

    def nearest_turn(self, q: Floats, near: Floats) -> Floats:
        """`q` moved by whole turns into the ranges, and as near `near` as those allow.

        A joint that cannot be brought inside is NaN. The arguments broadcast.
        """
        lower, upper = self.ranges
        fewest = np.ceil((lower - _RANGE_ROUNDING - q) / math.tau)
        most = np.floor((upper + _RANGE_ROUNDING - q) / math.tau)
        turns = np.minimum(np.maximum(np.rint((near - q) / math.tau), fewest), most)
        moved = q + math.tau * np.where(self.periodic, turns, 0.0)
        inside = np.minimum(np.maximum(moved, lower), upper)
        return np.where(np.abs(inside - moved) <= 2 * _RANGE_ROUNDING, inside, math.nan)

    def why_not(self, frame: Floats, near: Floats) -> str:
        """Why `branches` finds nothing, for a message."""
        seeds = np.vstack([near, spread_postures(self.ranges, _SEEDS)])
        ends, residuals = self._descend(frame, seeds, self._unbounded)
        sizes = np.nan_to_num(np.hypot(*residuals.T), nan=math.inf)
        if not sizes.min() <= POSE_TOLERANCE:
            distance, angle = residuals[sizes.argmin()]
            few = f" with {len(near)} joints" if len(near) < 6 else ""
            hint = "; xyz is in metres" if distance > 20 else ""
            if max(distance, angle) < 1e-3:
                hint = "; if it was rounded, give more digits, or give this row as joint positions"
            return (
                f"out of reach{few}: the nearest pose found is {distance:.3g} m and "
                f"{angle:.3g} rad away{hint}"
            )
        q, (lower, upper) = ends[sizes <= POSE_TOLERANCE], self.ranges
        middle = spread_postures(self.ranges, 1)
        q += math.tau * self.periodic * np.rint((middle - q) / math.tau)
        excess = np.maximum(np.maximum(lower - q, q - upper), 0)
        nearest = excess.sum(axis=1).argmin()
        joint = int(excess[nearest].argmax())
        return (
            f"out of reach within the ranges: {joint_label(self._limits.joint_names, joint)} "
            f"would be at {q[nearest, joint]:.5g}, outside [{lower[joint]:.5g}, {upper[joint]:.5g}]"
        )

    def _descend(self, frame: Floats, seeds: Floats, bounds: Floats) -> tuple[Floats, Floats]:
        return descend(self._model, frame, bounds, self._weights, np.array(seeds, order="C"))

    def _distance(self, q: Floats, near: Floats) -> Floats:
        """The weighted square distance of each of `(n, dof)` configurations from `near`."""
        distances: Floats = ((q - near) ** 2 / self._weights).sum(axis=-1)
        return distances

    def _distinct(self, q: Floats, near: Floats) -> Floats:
        """One of `(n, dof)` solutions for each branch that is in range, the nearest first."""
        q = self.nearest_turn(q, near)
        q = q[~np.isnan(q).any(axis=1)]
        q = q[self._distance(q, near).argsort(kind="stable")[: 4 * _SEEDS]]
        same = np.abs(q[:, None] - q).max(axis=2, initial=0.0) < _SAME_BRANCH
        distinct: Floats = q[~np.tril(same, -1).any(axis=1)][:_MOST_BRANCHES]
        return distinct

    def _slid_towards(self, frame: Floats, q: Floats, near: Floats) -> Floats:
        """A redundant arm's solutions, each slid along its self-motion towards `near`."""
        for fraction in _SELF_MOTION_STEPS:
            moved = self.follow(frame, q + fraction * (near - q))
            nearer = self._distance(moved, near) < self._distance(q, near)
            q = np.where(nearer[:, None], moved, q)
        return q
