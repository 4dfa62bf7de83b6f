"""The arms and paths on which the planners are compared. Each is seeded or bundled."""

import itertools
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pinocchio
from scipy.interpolate import BSpline, make_interp_spline

import olocqs
from olocqs.kinematics import puma560
from olocqs.kinematics.model import COULOMB_BACKWARD, COULOMB_FORWARD, VISCOUS
from olocqs.kinematics.robot import model_of, with_limits
from olocqs.scenarios.load import load_scenario

ARMS = {
    "soft": olocqs.load_robot("puma560").limits.replace(position=None, torque=None),
    "medium": olocqs.Limits(velocity=[3] * 6, acceleration=8, jerk=50),
    "stiff": olocqs.Limits(
        velocity=[2.175] * 4 + [2.61] * 3,
        acceleration=[15, 7.5, 10, 12.5, 15, 20, 20],
        jerk=[7500, 3750, 5000, 6250, 7500, 1e4, 1e4],
    ),
}
TORQUES = {"zyyzyz": [40, 130, 70, 12, 20, 3], "zyzyzyz": [40, 170, 50, 70, 12, 20, 3]}

LIMB = """
<link name="l{k}"><inertial><origin xyz="0 0.02 0.15"/><mass value="2"/>
  <inertia ixx="0.03" iyy="0.03" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial></link>
<joint name="j{k}" type="revolute"><parent link="l{parent}"/><child link="l{k}"/>
  <origin xyz="0 0 0.3"/><axis xyz="{axis}"/>
  <limit lower="-3" upper="3" velocity="2" effort="200"/></joint>"""


class Case(NamedTuple):
    """A path and an arm.

    Attributes:
        dynamics: the robot's model for the peers, where there are torque limits.
        options: keywords of `plan`.
        curve: through the waypoints; if given, every planner has to follow it.
    """

    name: str
    waypoints: np.ndarray
    limits: olocqs.Limits
    robot: olocqs.Robot | None = None
    dynamics: pinocchio.Model | None = None
    options: Mapping[str, object] = {}
    curve: BSpline | None = None

    @property
    def arm(self) -> olocqs.Robot | olocqs.Limits:
        return self.robot or self.limits

    def plan(self) -> olocqs.Trajectory:
        if self.curve is not None:
            return olocqs.retime(self.curve, self.arm)
        return olocqs.plan(self.waypoints, self.arm, **self.options)

    def without_jerk(self) -> Case:
        limits = self.limits.replace(jerk=None)
        robot = self.robot and with_limits(self.robot, limits)
        return self._replace(name=f"{self.name}, no jerk limit", limits=limits, robot=robot)


def write_arm(folder: Path, axes: str) -> Path:
    limbs = (
        LIMB.format(k=k + 1, parent=k, axis={"y": "0 1 0", "z": "0 0 1"}[axis])
        for k, axis in enumerate(axes)
    )
    path = folder / f"{axes}.urdf"
    path.write_text(f'<robot name="arm"><link name="l0"/>{"".join(limbs)}</robot>')
    return path


def puma_case(scenario_name: str = "puma560") -> Case:
    """A bundled scenario of the PUMA 560, with all of its limits."""
    scenario = load_scenario(scenario_name)
    return Case(scenario_name, scenario.waypoints, scenario.limits, scenario.robot, _puma_model())


def without_friction(case: Case) -> Case:
    """The peers' dynamics have none."""
    model = model_of(case.robot).copy()
    model[:, [VISCOUS, COULOMB_FORWARD, COULOMB_BACKWARD]] = 0
    robot = olocqs.Robot(case.robot.name, model, case.limits)
    return case._replace(name="PUMA without friction", robot=robot)


def _puma_model() -> pinocchio.Model:
    model, placement = pinocchio.Model(), pinocchio.SE3.Identity()
    for k, (mass, centre, inertia) in enumerate(puma560._MASSES):
        joint = model.addJoint(k, pinocchio.JointModelRZ(), placement, f"joint_{k + 1}")
        placement = pinocchio.SE3(puma560.link_frame(*puma560._LINKS[k]))
        body = pinocchio.Inertia(mass, np.array(centre), np.diag(inertia))
        model.appendBodyToJoint(joint, body, placement)
    model.armature = np.array([gear**2 * inertia for gear, inertia, *_ in puma560._MOTORS])
    return model


def scattered(count: int, dof: int, seed: int = 7) -> np.ndarray:
    return np.random.default_rng(seed).uniform(-1.5, 1.5, (count, dof))


def sparse_case(arm: str, count: int = 8) -> Case:
    return Case(arm, scattered(count, ARMS[arm].dof), ARMS[arm])


def torque_case(axes: str) -> Case:
    """A generated arm whose torque limits bind nearly everywhere."""
    with tempfile.TemporaryDirectory() as folder:
        urdf = write_arm(Path(folder), axes)
        robot = olocqs.load_robot(urdf, {"acceleration": 30, "jerk": 300, "torque": TORQUES[axes]})
        model = pinocchio.buildModelFromUrdf(str(urdf))
    return Case(f"{robot.dof} joints", scattered(7, robot.dof), robot.limits, robot, model)


def curve_case(arm: str) -> Case:
    case = sparse_case(arm, 7)
    return case._replace(curve=make_interp_spline(np.linspace(0, 1, 7), case.waypoints, 5))


def polyline_case(arm: str) -> Case:
    """As a sampling planner gives it: three straight legs, with a point every 0.05 rad."""
    corners = sparse_case(arm, 4).waypoints
    legs = [
        np.linspace(start, end, int(np.linalg.norm(end - start) / 0.05), endpoint=False)
        for start, end in itertools.pairwise(corners)
    ]
    points = np.vstack([*legs, corners[-1]])
    return Case(f"{arm}, polyline", points, ARMS[arm], options={"tube": 0.02})


def sampled_curve_case(arm: str) -> Case:
    points = curve_case(arm).curve(np.linspace(0, 1, 400))
    return Case(f"{arm}, curve", points, ARMS[arm], options={"tube": 0.005})


def uneven_case(arm: str) -> Case:
    """500 exact points of a motion, at random times."""
    motion = sparse_case(arm, 6).plan()
    shares = np.r_[0, np.sort(np.random.default_rng(7).random(498)), 1]
    return Case(arm, motion(shares * motion.duration), ARMS[arm])


def published_cases() -> list[tuple[Case, float]]:
    """Ruckig Pro's examples, each with the travel time read from its published plot [s]."""
    shared = [[1.4, -1.6, 1], [-0.6, -0.5, 0.4], [-0.4, -0.35, 0]]
    waypoints = Case(
        "example 3, moving ends",
        np.array([[0.2, 0, -0.3], *shared, [0.8, 1.8, -0.1], [0.5, 1, 0]]),
        olocqs.Limits(velocity=[1, 2, 1], acceleration=[3, 2, 2], jerk=[6, 10, 20]),
        options={
            "start_velocity": [0, 0.2, 0],
            "start_acceleration": [0, 0.6, 0],
            "end_velocity": [0.2, 0, 0.3],
            "end_acceleration": [0, 0.1, -0.1],
        },
    )
    later = [[-0.2, 0.35, -0.1], [0.2, 0.5, -0.1], [0.8, 1.8, -0.1], [0.5, 1.2, 0]]
    timed = Case(
        "example 8, least durations",
        np.array([[0.8, 0, 0.5], *shared, *later]),
        olocqs.Limits(velocity=[3, 2, 2], acceleration=[6, 4, 4], jerk=[16, 10, 20]),
        options={"min_duration": [0, 2, 0, 1, 0, 2, 0]},
    )
    between = np.random.RandomState(42).normal(size=(4, 3))
    rebuilt = Case(
        "README, inputs rebuilt, no jerk limit",
        np.vstack([np.zeros(3), between, np.ones(3)]),
        olocqs.Limits(velocity=[1] * 3, acceleration=1.5),
    )
    return [(waypoints, 7.8318), (timed, 7.5128), (rebuilt, 8.04)]
