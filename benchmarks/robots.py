"""Inverse dynamics, the torque check and inverse kinematics, each beside a peer.

python benchmarks/robots.py
"""

import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pinocchio
from _cases import write_arm
from scipy.optimize import least_squares

import olocqs
from olocqs.dynamics.newton_euler import joint_torques
from olocqs.dynamics.torque import keeps_torque
from olocqs.kinematics.forward import frame_and_jacobian
from olocqs.kinematics.inverse import InverseKinematics
from olocqs.kinematics.robot import model_of
from olocqs.scenarios.load import load_scenario


def microseconds(call: Callable[[], object], count: int = 1) -> float:
    """The best of several runs, for each of the `count` items that `call` handles."""
    call()
    return min(timeit.repeat(call, number=1, repeat=7)) / count * 1e6


def show(work: str, ours: float, peer: str, theirs: float) -> None:
    print(f"{work:34}{ours:10.2f}   {peer:30}{theirs:10.2f}{theirs / ours:8.1f}")


def time_dynamics(urdf: Path) -> None:
    model = model_of(olocqs.load_robot(urdf, {"acceleration": 5}))
    model = pinocchio.buildModelFromUrdf(str(urdf))
    data, states = model.createData(), np.random.default_rng(0).uniform(-2, 2, (3, 5000, 6))
    rows = list(zip(*states, strict=True))
    ours = microseconds(lambda: joint_torques(model, *states), len(rows))
    theirs = microseconds(lambda: [pinocchio.rnea(model, data, *row) for row in rows], len(rows))
    show("inverse dynamics, 6 joints", ours, "Pinocchio, called from Python", theirs)


def time_torque_check() -> None:
    robot = olocqs.load_robot("puma560")
    motion = olocqs.plan(load_scenario("puma560").waypoints, robot)
    times = np.arange(0, motion.duration, 1e-3)
    ours = microseconds(lambda: keeps_torque(motion, robot))
    sampled = microseconds(
        lambda: joint_torques(model_of(robot), *(motion(times, order) for order in range(3)))
    )
    show("torque check, PUMA 560 case", ours, "our kernel, every 1 ms", sampled)


def time_inverse(name: str, robot: olocqs.Robot) -> None:
    model, inverse = model_of(robot), InverseKinematics(robot, robot.limits)
    postures = np.random.default_rng(0).uniform(*inverse.ranges, (20, 2, robot.dof))
    cases = [(frame_and_jacobian(model, q)[0], near) for q, near in postures]

    def miss(q: np.ndarray, frame: np.ndarray) -> np.ndarray:
        return (frame_and_jacobian(model, q)[0] - frame)[:3].ravel()

    ours = microseconds(lambda: [inverse.branches(*case) for case in cases], len(cases))
    theirs = microseconds(
        lambda: [least_squares(miss, near, args=(frame,)) for frame, near in cases], len(cases)
    )
    show(f"all IK branches, {name}", ours, "SciPy, one local answer", theirs)


def main() -> None:
    print(f"{'work':34}{'µs':>10}   {'peer':30}{'µs':>10}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        six, seven = (write_arm(Path(folder), axes) for axes in ("zyyzyz", "zyzyzyz"))
        time_dynamics(six)
        time_torque_check()
        time_inverse("PUMA 560", olocqs.load_robot("puma560"))
        time_inverse("6 joints", olocqs.load_robot(six, {"acceleration": 5}))
        time_inverse("7 joints", olocqs.load_robot(seven, {"acceleration": 5}))


if __name__ == "__main__":
    main()
