"""A policy's overlapping chunks drive an arm in MuJoCo, by `follow` and by linear interpolation.

It needs the extra: pip install ".[mujoco]". It opens no window.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import olocqs

try:
    import mujoco
except ModuleNotFoundError:
    sys.exit('This example needs MuJoCo. In the clone, run: pip install ".[mujoco]"')

FILES = Path(__file__).parent / "my_arm"
CYCLE, CYCLES = 0.001, 4000  # [s]
RATE, ROWS, EVERY = 30, 16, 267  # a chunk has 16 rows at 30 Hz, and one comes every 267 cycles
BANDWIDTH = 60.0  # of the servo [rad/s]

robot = olocqs.load_robot(FILES / "arm.urdf", FILES / "joint_limits.yaml")
start = np.loadtxt(FILES / "path.csv", delimiter=",", skiprows=1)[0]


def intended(times: np.ndarray) -> np.ndarray:
    """The smooth motion that the policy has in mind."""
    return start + 0.15 * (1 - np.cos(np.outer(times, np.linspace(2, 1.5, robot.dof)))) ** 2


def policy(now: float) -> tuple[np.ndarray, np.ndarray]:
    """Its rows are noisy, and each chunk disagrees a little with the one before."""
    rng, times = np.random.default_rng(round(now / CYCLE)), now + np.arange(1, ROWS + 1) / RATE
    noise = rng.normal(0, 0.001, (ROWS, robot.dof)) + rng.normal(0, 0.005, robot.dof)
    return times, intended(times) + noise


def followed() -> Iterator[tuple[np.ndarray, ...]]:
    # Simulated time outruns real time, so plan inside `follow` and not in the background.
    with olocqs.Generator(robot, start, CYCLE, background=False) as generator:
        for cycle in range(CYCLES):
            if cycle % EVERY == 0:
                generator.follow(*policy(cycle * CYCLE))
            state = generator.step()
            yield state.position, state.velocity, state.acceleration


def interpolated() -> Iterator[tuple[np.ndarray, ...]]:
    position = start
    for cycle in range(CYCLES):
        if cycle % EVERY == 0:
            times, rows = policy(cycle * CYCLE)
            times, rows = np.r_[cycle * CYCLE, times], np.vstack((position, rows))
        before, now = position, (cycle + 1) * CYCLE
        position = np.array([np.interp(now, times, joint) for joint in rows.T])
        yield position, (position - before) / CYCLE, 0 * position


def simulate(set_points: Iterator[tuple[np.ndarray, ...]]) -> np.ndarray:
    """The set points and the arm's positions, under a computed-torque servo."""
    model = mujoco.MjModel.from_xml_path(str(FILES / "arm.urdf"))
    model.opt.timestep = CYCLE
    scratch, arm, history = mujoco.MjData(model), mujoco.MjData(model), []
    arm.qpos = start
    for position, velocity, acceleration in set_points:
        scratch.qpos, scratch.qvel = arm.qpos, arm.qvel
        correction = 2 * BANDWIDTH * (velocity - arm.qvel) + BANDWIDTH**2 * (position - arm.qpos)
        scratch.qacc = acceleration + correction
        mujoco.mj_inverse(model, scratch)
        arm.qfrc_applied = np.clip(scratch.qfrc_inverse, -robot.limits.torque, robot.limits.torque)
        mujoco.mj_step(model, arm)
        history.append((position, arm.qpos.copy()))
    return np.array(history).transpose(1, 0, 2)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def jerk(positions: np.ndarray) -> float:
    return rms(np.diff(positions, 3, axis=0)) / CYCLE**3


wanted, results = intended(CYCLE * np.arange(1, CYCLES + 1)), {}
print(f"RMS values; the intended motion has a jerk of {jerk(wanted):.1f} rad/s³")
print(f"{'':22}{'error [mrad]':>14}{'set point jerk':>16}{'arm jerk':>10}")
for name, source in (("follow", followed), ("linear interpolation", interpolated)):
    commanded, reached = simulate(source())
    results[name] = error, asked, felt = 1e3 * rms(reached - wanted), jerk(commanded), jerk(reached)
    print(f"{name:22}{error:14.1f}{asked:16.1f}{felt:10.1f}")
