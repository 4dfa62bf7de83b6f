"""Timing a given spline: travel and planning time beside TOPP-RA and COPP, on 1,001 points.

python benchmarks/retime.py
"""

import numpy as np
import toppra
from _harness import duration, figure, print_table, race
from _retimers import copp_profile
from scipy.interpolate import BSpline, make_interp_spline

import olocqs

SECONDS = 0.5  # of timing, for each planner on each curve
GRID = np.linspace(0, 1, 1001)
ARMS = {
    "7 points, soft arm": (7, 1.5, olocqs.Limits(velocity=[3.14] * 6, acceleration=8, jerk=50)),
    "7 points, stiff arm": (7, 1.5, olocqs.Limits(velocity=[2.2] * 7, acceleration=12, jerk=6000)),
    "50 points": (50, 0.5, olocqs.Limits(velocity=[1.0] * 7, acceleration=5, jerk=50)),
}


class _Path(toppra.interpolator.AbstractGeometricPath):
    def __init__(self, curve: BSpline) -> None:
        self._curve = curve

    dof = property(lambda self: self._curve.c.shape[1])
    path_interval = property(lambda self: GRID[[0, -1]])

    def __call__(self, s, order=0):
        return self._curve(s, order)


def by_toppra(curve: BSpline, limits: olocqs.Limits) -> float:
    constraints = [
        toppra.constraint.JointVelocityConstraint(limits.velocity),
        toppra.constraint.JointAccelerationConstraint(limits.acceleration),
    ]
    planner = toppra.algorithm.TOPPRA(
        constraints, _Path(curve), GRID, parametrizer="ParametrizeConstAccel"
    )
    return planner.compute_trajectory(0, 0).duration


def by_copp(curve: BSpline, limits: olocqs.Limits) -> float:
    return copp_profile(curve, GRID, limits, 2)[0][-1]


def row(name: str, curve: BSpline, limits: olocqs.Limits) -> list[str]:
    label, peer = ("TOPP-RA", by_toppra) if limits.jerk is None else ("COPP", by_copp)
    theirs = []
    calls = [lambda: olocqs.retime(curve, limits), lambda: theirs.append(peer(curve, limits))]
    our_time, their_time = (times.median for times in race(calls, SECONDS))
    ours = calls[0]().duration
    travel = [f"{ours:.3f}", f"{ours / theirs[0]:.4f}"]
    return [name, label, *travel, duration(our_time), figure(their_time / our_time)]


def main() -> None:
    rng, cases = np.random.default_rng(0), []
    for name, (count, span, limits) in ARMS.items():
        points = rng.uniform(-span, span, (count, limits.dof))
        curve = make_interp_spline(np.linspace(0, 1, count), points, 5)
        cases += [
            (f"{name}, no jerk limit", curve, limits.replace(jerk=None)),
            (name, curve, limits),
        ]
    headings = (
        "curve",
        "peer",
        "our travel s",
        "÷ the peer's",
        "our planning",
        "the peer's ÷ ours",
    )
    print_table("Retiming a quintic spline", headings, (row(*case) for case in cases))


if __name__ == "__main__":
    main()
