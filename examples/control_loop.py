"""A 1 kHz control loop in real time, which learns of each waypoint as it passes an earlier one."""

import time

import numpy as np

import olocqs

CYCLE = 0.001  # [s]

limits = olocqs.Limits(velocity=[2.0, 2.0, 3.0], acceleration=10.0, jerk=100.0)
start = [0.0, 0.0, 0.0]
waypoints = [[0.5, 0.3, -0.4], [1.0, -0.2, 0.2], [0.4, -0.6, 0.8], [0.0, 0.0, 0.0]]


def send_to_drives(state: olocqs.State) -> None:
    """Your arm's interface goes here."""
    if round(state.time / CYCLE) % 250 == 0:
        print(f"{state.time:5.2f} s  passed {state.passed}  at {np.round(state.position, 3)}")


with olocqs.Generator(limits, start=start, cycle=CYCLE) as generator:
    pushed = passed = 0
    began = time.perf_counter()
    while True:
        # With one point known beyond the next, the arm need not stop at the next.
        while pushed < min(passed + 2, len(waypoints)):
            generator.push(waypoints[pushed])
            pushed += 1
        state = generator.step()
        send_to_drives(state)
        passed = state.passed
        if state.idle and passed == len(waypoints):
            break
        time.sleep(max(began + state.time - time.perf_counter(), 0))

print(f"at rest on the last of {passed} waypoints after {state.time:.3f} s")
