"""From the tip's path to joint motion, in pieces that are split until they follow it closely."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from olocqs.kinematics.pose_array import to_frames
from olocqs.kinematics.robot import model_of
from olocqs.planners.blend import spline
from olocqs.planners.blend.arms import Arm
from olocqs.planners.blend.path import CartesianPath
from olocqs.planners.blend.path_ik import follow_path
from olocqs.trajectory.arrays import Floats, Ints

PATH_ERROR = 1e-6  # [rad or m] of each joint, at the samples

_FIRST_PIECES = 4  # in each region
_NARROWEST_PIECE = 2.0**-14  # of its region
_REFINEMENTS = 16


class JointFit(NamedTuple):
    """A joint motion of quintic pieces.

    Attributes:
        knots: `(pieces + 1,)` [s]
        regions: `(pieces,)` the region of the path that each piece is in.
        quintics: `(6, pieces, dof)`, as `spline.fitted` gives them.
        states: `(4, pieces, NODES, dof)` position, velocity, acceleration and jerk.
        end: `(dof,)` the last configuration.
    """

    knots: Floats
    regions: Ints
    quintics: Floats
    states: Floats
    end: Floats


class IkFailure(NamedTuple):
    """Where an arm could not follow the path: `pose` is that of the first arm's tip."""

    region: int
    time: float
    pose: Floats
    arm: int


class Sampler:
    """Keeps the pieces from one path to the next, as fractions of their regions."""

    def __init__(self, arms: Sequence[Arm], start: Floats, regions: range, order: int) -> None:
        """`start` is the `(3, dof)` state at time 0."""
        self._arms, self._start, self._order = arms, start, order
        pieces = len(regions) * _FIRST_PIECES
        self._edges = regions.start + np.arange(pieces + 1) / _FIRST_PIECES

    def fit(self, path: CartesianPath) -> JointFit | IkFailure:
        for _ in range(_REFINEMENTS):
            result, errors = self._attempt(path)
            rough = (errors > PATH_ERROR) & (np.diff(self._edges) > _NARROWEST_PIECE)
            if not rough.any():
                break
            self._split(rough, errors)
        if isinstance(result, JointFit) and errors.max() > PATH_ERROR:
            piece = int(errors.argmax())
            pose = self._arms[0].tip(result.states[0, piece, 0])
            return IkFailure(
                int(result.regions[piece]), result.knots[piece], pose, self._fastest(result)
            )
        return result

    def _attempt(self, path: CartesianPath) -> tuple[JointFit | IkFailure, Floats]:
        """The motion in the present pieces, and how far each piece is from its samples."""
        knots = np.interp(self._edges, np.arange(len(path.bounds)), path.bounds)
        regions = self._edges[:-1].astype(np.int64)
        steps = spline.NODES - 1
        times = np.append(
            knots[:-1, None] + np.outer(np.diff(knots), spline.FRACTIONS[:-1]), knots[-1]
        )
        firsts = np.flatnonzero(np.diff(regions, prepend=-1, append=-1))
        first_tip = np.empty((len(times), 7))
        for first, last in zip(firsts[:-1].tolist(), firsts[1:].tolist(), strict=True):
            span = slice(first * steps, last * steps + 1)
            first_tip[span] = path.poses(int(regions[first]), times[span])
        q = np.empty((len(times), self._start.shape[1]))
        for number, arm in enumerate(self._arms):
            goals, start = to_frames(arm.goals(first_tip)), self._start[0, arm.joints].copy()
            q[:, arm.joints], reached = follow_path(model_of(arm.robot), start, goals)
            if reached < len(times):
                piece = max(reached - 1, 0) // steps
                failure = IkFailure(int(regions[piece]), times[reached], first_tip[reached], number)
                return failure, np.where(np.arange(len(regions)) == piece, np.inf, 0.0)
        samples = q[np.arange(len(regions))[:, None] * steps + np.arange(spline.NODES)]
        kinks = (np.diff(regions) > 0) & (self._order < 2)
        quintics = spline.fitted(knots, samples, kinks, self._start, self._order)
        states = spline.at_nodes(quintics, knots)
        errors = spline.roughness(samples)
        return JointFit(knots, regions, quintics, states, q[-1]), errors

    def _split(self, rough: np.ndarray, errors: Floats) -> None:
        """Halve the rough pieces, or quarter them: a quintic's error goes as its length⁶."""
        lefts, widths = self._edges[:-1], np.diff(self._edges)
        very = rough & (errors > 2**6 * PATH_ERROR)
        added = [(lefts + widths / 2)[rough], *((lefts + k * widths / 4)[very] for k in (1, 3))]
        self._edges = np.sort(np.concatenate((self._edges, *added)))

    def _fastest(self, fit: JointFit) -> int:
        return int(np.argmax([np.abs(fit.states[1, ..., arm.joints]).max() for arm in self._arms]))
