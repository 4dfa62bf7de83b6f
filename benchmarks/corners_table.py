"""Kim and Shin's example beside their Table 4. Run: python benchmarks/corners_table.py

From the printed data our totals are shorter than the paper's. The difference lies in the
accelerations, which it does not print: the arm of its Table 2 beats its time even when it stops at
every corner. That table has no wrist, and with the arm straight out gravity takes 106 of joint 2's
150 N·m, so a little more mass slows it a lot. A tip mass fitted to the total also gives the cruise
and transition times to 1%, which suggests that the paper's simulator carried a wrist or a payload.
The paper gives no value for its global bound; the one that fits is half of Table 2's worst case.
"""

import itertools

import numpy as np

import olocqs
from olocqs.dynamics.newton_euler import joint_torques, mass_matrices
from olocqs.kinematics.robot import model_of
from olocqs.scenarios.load import load_scenario

# Cruise, transition and total time [s].
PAPER_LOCAL, PAPER_GLOBAL = (3.015, 1.733, 4.748), (1.320, 4.860, 6.180)

# What the paper does not print, each set so that its total comes out.
FITTED_PAYLOAD = 3.35  # [kg]
FITTED_GLOBAL_BOUND = 2.25  # [rad/s²]


def global_bound(robot: olocqs.Robot) -> float:
    """The one acceleration that all joints may use at once, in any posture and at any speed.

    It is the least over the joints of (u - max|h + g|) / max Σ|D|, on a grid of postures.
    """
    limits, model = robot.limits, model_of(robot)
    assert limits.position is not None and limits.torque is not None
    ranges = [np.linspace(lower, upper, 55) for lower, upper in limits.position[1:]]
    postures = np.array(list(itertools.product([0.0], *ranges)))  # joint 1 changes nothing
    rest = np.zeros_like(postures)
    biases = [
        np.abs(joint_torques(model, postures, rest + limits.velocity * signs, rest)).max(axis=0)
        for signs in itertools.product((-1, 0, 1), repeat=robot.dof)
    ]
    inertia = np.abs(mass_matrices(model, postures)).sum(axis=2).max(axis=0)
    return float(((limits.torque - np.max(biases, axis=0)) / inertia).min())


def times(arm: olocqs.Robot | olocqs.Limits, stopping: bool = False) -> tuple[float, float, float]:
    """Cruise, transition and total time [s] of the example's path."""
    scenario = load_scenario("puma600-corners")
    deviation = 0.0 if stopping else scenario.options["deviation"]
    motion = olocqs.plan(scenario.waypoints, arm, method="corners", deviation=deviation)
    steady = ~motion.coefficients[:2].any(axis=(0, 2))
    cruise = float(np.diff(motion.breakpoints)[steady].sum())
    return cruise, motion.duration - cruise, motion.duration


def table() -> dict[str, tuple[float, float, float]]:
    robot = olocqs.load_robot("puma600")
    loaded = olocqs.load_robot("puma600", payload=FITTED_PAYLOAD)
    bound, bare = global_bound(robot), robot.limits.replace(torque=None)
    return {
        "local bounds: the paper": PAPER_LOCAL,
        "local bounds: the arm of its Table 2": times(robot),
        "local bounds: the same, stopping at every corner": times(robot, stopping=True),
        f"local bounds: with {FITTED_PAYLOAD} kg at the tip (fitted)": times(loaded),
        "global bound: the paper": PAPER_GLOBAL,
        f"global bound: {bound:.2f} rad/s², from its Table 2": times(
            bare.replace(acceleration=bound)
        ),
        f"global bound: {FITTED_GLOBAL_BOUND} rad/s² (fitted)": times(
            bare.replace(acceleration=FITTED_GLOBAL_BOUND)
        ),
    }


if __name__ == "__main__":
    print(f"{'[s]':52}{'cruise':>8}{'transition':>12}{'total':>8}")
    for name, (cruise, transition, total) in table().items():
        print(f"{name:52}{cruise:8.3f}{transition:12.3f}{total:8.3f}")
