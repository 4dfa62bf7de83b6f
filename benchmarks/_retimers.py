"""TOPP-RA and COPP. Each times a fixed path: the case's curve, or a spline through its waypoints.

`solve` is what is timed: from waypoints to a timed path. `trajectory` is for the checker.
"""

import time

import copp_py
import numpy as np
import pinocchio
import toppra
from _cases import Case
from scipy.interpolate import BPoly, BSpline, PPoly, make_interp_spline

import olocqs
from olocqs.trajectory.checker import peak_use

# Knots are spaced by a power of the chord: uniform, centripetal or chordal.
SPACINGS = (0.0, 0.5, 1.0)
ROUNDS = 2  # of COPP's linear programme


class _ToppRaPath(toppra.interpolator.AbstractGeometricPath):
    path_interval = np.array([0.0, 1.0])

    def __init__(self, spline: BSpline) -> None:
        self._spline = spline

    @property
    def dof(self) -> int:
        return self._spline.c.shape[1]

    def __call__(self, places: np.ndarray, order: int = 0) -> np.ndarray:
        return self._spline(places, order)


class _Retimer:
    def __init__(self, case: Case, points: int) -> None:
        """It gets the spacing that gives TOPP-RA its shortest motion, at no charge."""
        self._case, self._points, self._degree = case, points, 3
        self._dynamics = None
        if (model := case.dynamics) is not None:
            data = model.createData()
            self._dynamics = lambda q, v, a: pinocchio.rnea(model, data, q, v, a).copy()
        self._spacing = 0.0 if case.curve is not None else min(SPACINGS, key=self._travel_time)

    def _travel_time(self, spacing: float) -> float:
        timed = self._by_toppra(spacing)
        return np.inf if timed is None else timed.duration

    def _knots(self, spacing: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The knots, a nearly even grid that includes them, and their places in it."""
        chords = np.linalg.norm(np.diff(self._case.waypoints, axis=0), axis=1) ** spacing
        knots = np.r_[0, np.cumsum(chords)]
        knots /= knots[-1]
        places = np.arange(len(knots)) + np.rint(knots * (self._points - len(knots))).astype(int)
        return knots, np.interp(np.arange(self._points), places, knots), places

    def _spline(self, knots: np.ndarray) -> BSpline:
        if self._case.curve is not None:
            return self._case.curve
        rest = np.zeros(self._case.limits.dof)
        free_end = [(order, rest) for order in range(self._degree // 2 + 1, self._degree)]
        return make_interp_spline(knots, self._case.waypoints, self._degree, bc_type=[free_end] * 2)

    def _by_toppra(self, spacing: float) -> toppra.ParametrizeConstAccel:
        limits, (knots, grid, _) = self._case.limits, self._knots(spacing)
        constraints = [
            toppra.constraint.JointVelocityConstraint(limits.velocity),
            toppra.constraint.JointAccelerationConstraint(limits.acceleration),
        ]
        if self._dynamics:
            bounds = np.c_[-limits.torque, limits.torque]
            scheme = toppra.constraint.DiscretizationType.Interpolation
            constraints.append(
                toppra.constraint.JointTorqueConstraint(
                    self._dynamics, bounds, np.zeros(limits.dof), scheme
                )
            )
        path = _ToppRaPath(self._spline(knots))
        planner = toppra.algorithm.TOPPRA(
            constraints, path, grid, solver_wrapper="seidel", parametrizer="ParametrizeConstAccel"
        )
        return planner.compute_trajectory(0, 0)

    def _quintics(self, times, speeds, pushes_after, pushes_before) -> olocqs.Trajectory:
        """Pieces that match the position, velocity and acceleration at each end of each cell."""
        knots, grid, places = self._knots(self._spacing)
        path = self._spline(knots)
        q, slope = path(grid), path(grid, 1)
        v, turning = slope * speeds[:, None], path(grid, 2) * speeds[:, None] ** 2
        a0 = turning[:-1] + slope[:-1] * pushes_after[:, None]
        a1 = turning[1:] + slope[1:] * pushes_before[:, None]
        h = np.diff(times)[:, None]
        step, lead, trail = np.diff(q, axis=0), v[:-1] * h / 5, v[1:] * h / 5
        second, fifth = 2 * lead + a0 * h * h / 20, step - 2 * trail + a1 * h * h / 20
        controls = np.array((0 * step, lead, second, fifth, step - trail, step))
        coefficients = PPoly.from_bernstein_basis(BPoly(controls, times)).c
        coefficients[-1] = q[:-1]
        return olocqs.Trajectory(times, coefficients, times[places])


class ToppRa(_Retimer):
    """It has no jerk limit."""

    @property
    def name(self) -> str:
        return f"TOPP-RA {self._points:,}"

    def solve(self) -> toppra.ParametrizeConstAccel:
        return self._by_toppra(self._spacing)

    def trajectory(self) -> olocqs.Trajectory:
        timed = self.solve()
        return self._quintics(timed._ts, timed._velocities, timed._us, timed._us)


class Copp(_Retimer):
    """Its third-order linear programme, linearised about its second-order profile, and then
    about each round's result. Its cone programmes give the same motion and take longer.

    A cubic path is mostly the faster, but its third derivative jumps at the knots, where COPP sees
    one side only. It gets a quintic path if that would break its jerk limit by over 1%, unless
    the waypoints are nearly as dense as the grid, where a quintic breaks it too.
    """

    def __init__(self, case: Case, points: int) -> None:
        super().__init__(case, points)
        self._motion = self._timed_motion()
        sparse = case.curve is None and len(case.waypoints) < points / 10
        if sparse and peak_use(self._motion, case.limits)[2].max() > 1.01:
            self._degree = 5
            self._motion = self._timed_motion()

    @property
    def name(self) -> str:
        return f"COPP {self._points:,}"

    def solve(self) -> tuple[np.ndarray, object]:
        limits, (knots, grid, _) = self._case.limits, self._knots(self._spacing)
        path = self._spline(knots)
        robot = copp_py.Robot(limits.dof, capacity=len(grid), inverse_dynamics=self._dynamics)
        robot.append_s(grid)
        robot.set_q(path(grid), path(grid, 1), path(grid, 2), 0, dddq=path(grid, 3))
        for name in ("velocity", "acceleration", "jerk", "torque"):
            if (bound := getattr(limits, name)) is not None:
                getattr(robot, f"add_{name}_limits")(bound, -bound, start_idx_s=0, length=len(grid))
        second, third = copp_py.solver.topp2_ra, copp_py.solver.topp3_lp
        problem = second.Problem(robot.constraints, idx_s_interval=(0, len(grid) - 1))
        squares, pushes = second.solve(problem, second.Options()), None
        for _ in range(ROUNDS):
            profile = third.solve(third.Problem(robot.constraints, squares, b_linearization=pushes))
            squares, pushes = profile.a, profile.b
        return copp_py.interpolation.s_to_t_topp3(grid, profile)[1], profile

    def trajectory(self) -> olocqs.Trajectory:
        return self._motion

    def _timed_motion(self) -> olocqs.Trajectory:
        began = time.perf_counter()
        times, profile = self.solve()
        self.seconds = time.perf_counter() - began
        return self._quintics(times, np.sqrt(profile.a.clip(0)), profile.b[:-1], profile.b[1:])
