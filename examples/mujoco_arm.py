"""The control loop drives an arm in MuJoCo, and shows how closely the arm follows.

It needs the extra: pip install ".[mujoco]". It opens no window.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib import pyplot

import olocqs

try:
    import mujoco
except ModuleNotFoundError:
    sys.exit('This example needs MuJoCo. In the clone, run: pip install ".[mujoco]"')

FILES = Path(__file__).parent / "my_arm"
CYCLE = 0.001  # [s]
BANDWIDTH = 60.0  # of the servo [rad/s]
UNKNOWN_FRICTION = 0.2  # in the simulated joints, but not in the controller's model [N·m·s]

robot = olocqs.load_robot(FILES / "arm.urdf", FILES / "joint_limits.yaml")
start, *waypoints = np.loadtxt(FILES / "path.csv", delimiter=",", skiprows=1)

nominal, actual = (mujoco.MjModel.from_xml_path(str(FILES / "arm.urdf")) for _ in range(2))
actual.opt.timestep, actual.dof_damping = CYCLE, UNKNOWN_FRICTION
scratch, arm = mujoco.MjData(nominal), mujoco.MjData(actual)
arm.qpos = start


def servo(wanted: olocqs.State) -> np.ndarray:
    """Computed torque: the set point's acceleration, plus a critically damped correction."""
    scratch.qpos, scratch.qvel = arm.qpos, arm.qvel
    scratch.qacc = (
        wanted.acceleration
        + 2 * BANDWIDTH * (wanted.velocity - arm.qvel)
        + BANDWIDTH**2 * (wanted.position - arm.qpos)
    )
    mujoco.mj_inverse(nominal, scratch)
    return np.clip(scratch.qfrc_inverse, -robot.limits.torque, robot.limits.torque)


# Simulated time outruns real time, so plan inside `push` and not in the background.
history = []
with olocqs.Generator(robot, start=start, cycle=CYCLE, background=False) as generator:
    for waypoint in waypoints:
        generator.push(waypoint)
    while not (state := generator.step()).idle:
        arm.qfrc_applied = servo(state)
        history.append((state.position, arm.qpos - state.position, arm.qfrc_applied.copy()))
        mujoco.mj_step(actual, arm)

positions, errors, torques = np.array(history).transpose(1, 0, 2)
errors, efforts = 1e3 * errors, 100 * torques / robot.limits.torque
print(f"travel time {state.time:.3f} s")
for name, error, effort in zip(robot.joint_names, abs(errors).T, abs(efforts).T, strict=True):
    print(f"{name:9} tracking error up to {error.max():.2f} mrad, torque up to {effort.max():.0f}%")

figure, panels = pyplot.subplots(3, sharex=True, figsize=(8, 7), layout="constrained")
labels = ("set point [rad]", "tracking error [mrad]", "torque [% of limit]")
for panel, values, label in zip(panels, (positions, errors, efforts), labels, strict=True):
    panel.plot(CYCLE * np.arange(1, len(values) + 1), values)
    panel.set_ylabel(label)
figure.legend(panels[0].lines, robot.joint_names, loc="outside upper center", ncols=robot.dof)
panels[-1].set_xlabel("time [s]")
figure.savefig("tracking_error.png")
print("wrote tracking_error.png")
