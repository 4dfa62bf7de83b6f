"""The paths on which the planners are compared: seeded ones, and any in a folder of cases."""

import argparse
import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import olocqs
from olocqs.kinematics.robot import with_limits
from olocqs.scenarios.load import load_scenario

_BESIDE_CHECKOUT = Path(__file__).resolve().parents[2] / "shared" / "cases"

LIMB = """
<link name="l{k}"><inertial><origin xyz="0 0.02 0.15"/><mass value="2"/>
  <inertia ixx="0.03" iyy="0.03" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial></link>
<joint name="j{k}" type="revolute"><parent link="l{parent}"/><child link="l{k}"/>
  <origin xyz="0 0 0.3"/><axis xyz="{axis}"/>
  <limit lower="-3" upper="3" velocity="2" effort="200"/></joint>"""


class Case(NamedTuple):
    """A path from rest to rest. With torque limits, it has a robot and that robot's URDF text."""

    name: str
    waypoints: np.ndarray
    limits: olocqs.Limits
    robot: olocqs.Robot | None = None
    urdf: str = ""

    def plan(self) -> olocqs.Trajectory:
        return olocqs.plan(self.waypoints, self.robot or self.limits)

    def without_jerk(self) -> "Case":
        limits = self.limits.replace(jerk=None)
        return self._replace(limits=limits, robot=self.robot and with_limits(self.robot, limits))


def write_arm(folder: Path, axes: str) -> Path:
    limbs = (
        LIMB.format(k=k + 1, parent=k, axis={"y": "0 1 0", "z": "0 0 1"}[axis])
        for k, axis in enumerate(axes)
    )
    path = folder / f"{axes}.urdf"
    path.write_text(f'<robot name="arm"><link name="l0"/>{"".join(limbs)}</robot>')
    return path


def chosen_cases(description: str) -> list[Case]:
    """The PUMA case, the seeded cases, and those of the folder on the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=_BESIDE_CHECKOUT if _BESIDE_CHECKOUT.is_dir() else None,
        help="of further scenarios: path-sparse-*.json, path-dense-*.json and torque-*.json",
    )
    folder = parser.parse_args().folder
    if folder is not None and not folder.is_dir():
        parser.error(f"{folder} is not a folder")
    return [puma_case(), *seeded_cases(), *(filed_cases(folder) if folder else ())]


def puma_case() -> Case:
    """With velocity, acceleration and jerk limits only, since no peer can keep a range."""
    scenario = load_scenario("puma560")
    return Case("puma560", scenario.waypoints, scenario.limits.replace(position=None, torque=None))


def seeded_cases() -> list[Case]:
    random = np.random.default_rng(7)
    arms = {
        "soft": puma_case().limits,
        "medium": olocqs.Limits(velocity=[3] * 6, acceleration=8, jerk=50),
        "stiff": olocqs.Limits(velocity=[2.2] * 7, acceleration=15, jerk=7500),
    }
    cases = [
        Case(f"seeded-{density}-{name}", path(random, limits.dof), limits)
        for density, path in (("sparse", sparse_path), ("dense", dense_path))
        for name, limits in arms.items()
    ]
    with tempfile.TemporaryDirectory() as folder:
        for axes, torque in (
            ("zyyzyz", [40, 130, 70, 12, 20, 3]),
            ("zyzyzyz", [40, 170, 50, 70, 12, 20, 3]),
        ):
            urdf = write_arm(Path(folder), axes)
            robot = olocqs.load_robot(urdf, {"acceleration": 30, "jerk": 300, "torque": torque})
            name, path = f"seeded-torque-{robot.dof}-joints", sparse_path(random, robot.dof, 7)
            cases.append(Case(name, path, robot.limits, robot, urdf.read_text()))
    return cases


def sparse_path(random: np.random.Generator, dof: int, count: int = 8) -> np.ndarray:
    return random.uniform(-1.5, 1.5, (count, dof))


def dense_path(random: np.random.Generator, dof: int) -> np.ndarray:
    """40 points on a sine wave for each joint, which turns up to three times."""
    amplitude, frequency, phase = random.uniform((0.2, 2, 0), (0.9, 7, 2 * np.pi), (dof, 3)).T
    return amplitude * np.sin(frequency * np.linspace(0, 1, 40)[:, None] + phase)


def filed_cases(folder: Path) -> list[Case]:
    cases = []
    for pattern in ("path-sparse-*.json", "path-dense-*.json", "torque-*.json"):
        for path in sorted(folder.glob(pattern)):
            scenario, source = load_scenario(path), json.loads(path.read_text()).get("robot")
            urdf = (folder / source).read_text() if source else ""
            cases.append(Case(path.stem, scenario.waypoints, scenario.limits, scenario.robot, urdf))
    return cases
