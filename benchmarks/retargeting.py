"""Random retargeting of the tracker, judged from its samples alone.

    python benchmarks/retargeting.py [--cycles 1000000] [--seed 0]

Each run has its own random arm, jerk limit or none, coordination, and joint or pose targets. The
targets jump, creep, move, and leave the range; obstacles come and go. Then one last target has
to be reached exactly. The exit status is 1 if any limit is broken or any last target is missed.
"""

import argparse
import sys
import time

import numpy as np
from scipy.spatial.transform import Rotation

import olocqs

RUN = 2000  # cycles of retargeting for one arm
ROUNDING = 1e-8


def random_limits(rng, poses):
    dof = 6 if poses else int(rng.integers(1, 8))
    speed = 10 ** rng.uniform(-0.3, 0.7, dof)
    a_max = speed * 10 ** rng.uniform(0.5, 1.7, dof)
    jerk = a_max * 10 ** rng.uniform(0.7, 2.3, dof) if rng.random() < 0.7 else None
    reach = rng.uniform(0.2, 1, dof)
    if poses:
        reach[3:] = np.inf
    ranges = np.c_[-reach, reach]
    return olocqs.Limits(velocity=speed, acceleration=a_max, jerk=jerk, position=ranges)


def as_target(row, poses):
    return olocqs.Pose(row[:3], Rotation.from_rotvec(row[3:]).as_quat()) if poses else row


def run(rng, cycles, timings):
    """Peak use of the range and of the three limits, and how far the last target was missed."""
    poses, cycle = rng.random() < 0.25, rng.choice([0.001, 0.004])
    limits = random_limits(rng, poses)
    reach = np.minimum(limits.position[:, 1], 2)
    row, busy = np.zeros(limits.dof), rng.choice([0.02, 0.2, 1.0])
    tracker = olocqs.Tracker(limits, as_target(row, poses), cycle, coordinated=rng.random() < 0.6)
    states, free, velocity = [tracker.step()], None, None
    for _ in range(cycles):
        if rng.random() < 0.01:
            free = rng.uniform(0, 0.2) if rng.random() < 0.3 else None
            velocity = rng.uniform(-0.9, 0.9, limits.dof) * limits.velocity
            velocity = velocity if rng.random() < 0.3 else None
        retargets = rng.random() < busy
        if retargets:
            row = np.clip(
                row + reach * rng.normal(size=len(row)) * 10 ** rng.uniform(-6, 0.3), -reach, reach
            )
            target = as_target(row, poses)
        began = time.perf_counter()
        if retargets:
            tracker.retarget(target, velocity)
        states.append(tracker.step(free))
        if retargets:
            timings.append(time.perf_counter() - began)
    tracker.retarget(as_target(row, poses))
    for _ in range(round(60 / cycle)):
        states.append(tracker.step())
        if states[-1].idle:
            break
    miss = states[-1].position - row
    if poses:
        reached = Rotation.from_quat(tracker.pose.quat_xyzw)
        miss[3:] = (reached * Rotation.from_rotvec(row[3:]).inv()).as_rotvec()
    return peak_use(states, limits, cycle, poses), np.abs(miss).max()


def peak_use(states, limits, cycle, poses):
    """Each limit is held against the samples, and against the differences of the ones before."""
    q, v, a = np.array([(s.position, s.velocity, s.acceleration) for s in states]).swapaxes(0, 1)
    moved = np.diff(q, axis=0)
    if poses:
        turns = Rotation.from_rotvec(q[:, 3:])
        # The axis moves within a cycle, which adds up to |ω × α|·cycle³/12 to the turn.
        twist = np.linalg.norm(limits.velocity[3:]) * np.linalg.norm(limits.acceleration[3:])
        turned = np.abs((turns[1:] * turns[:-1].inv()).as_rotvec())
        moved[:, 3:] = np.maximum(turned - twist * cycle**3 / 12, 0)
    jerk = np.inf if limits.jerk is None else limits.jerk
    return [
        np.abs(q / limits.position[:, 1]).max(),
        np.abs(np.r_[v, moved / cycle] / limits.velocity).max(),
        np.abs(np.r_[a, np.diff(v, axis=0) / cycle] / limits.acceleration).max(),
        np.abs(np.diff(a, axis=0) / cycle / jerk).max(),
    ]


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cycles", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    timings, use, miss = [], np.zeros(4), 0.0
    for done in range(0, options.cycles, RUN):
        rng = np.random.default_rng((options.seed, done))
        peaks, missed = run(rng, min(RUN, options.cycles - done), timings)
        use, miss = np.maximum(use, peaks), max(miss, missed)
        if sys.stderr.isatty():
            print(f"{done:,} cycles", end="\r", file=sys.stderr)
    print(f"{options.cycles:,} cycles, {len(timings):,} new targets")
    for name, peak in zip(("range", "velocity", "acceleration", "jerk"), use, strict=True):
        print(f"peak use of {name}: {peak:.10f}")
    print(f"worst miss of a last target: {miss:.2g}")
    median, high = np.quantile(timings, (0.5, 0.99)) * 1e6
    print(f"retarget and step: median {median:.0f} µs, 99th percentile {high:.0f} µs")
    return int(not (use.max() <= 1 + ROUNDING and miss <= ROUNDING))


if __name__ == "__main__":
    sys.exit(main())
