"""A sensor on a thread of its own feeds poses to a PUMA 560 that is already moving."""

import threading
import time

import numpy as np

import olocqs

CYCLE = 0.001  # [s]
DOWN = [0, 1, 0, 0]  # the flange points at the floor
# Where the camera will see parts [m]. The third is a false reading, far out of reach.
SIGHTINGS = [
    [0.55, -0.1, -0.2],
    [0.6, 0.1, -0.3],
    [2.5, 0, 0],
    [0.45, 0.3, -0.2],
    [0.3, 0.45, -0.3],
]

robot = olocqs.load_robot("puma560", {"acceleration": 7.0, "jerk": 70.0})
start = np.radians([-40, -45, 180, 0, 45, -40])


def camera(generator: olocqs.Generator) -> None:
    for xyz in SIGHTINGS:
        try:
            generator.push(olocqs.Pose(xyz, DOWN))
        except olocqs.InputError as error:  # the motion goes on as it was
            print(f"refused {xyz}: {error}")
        time.sleep(0.15)


with olocqs.Generator(robot, start=start, cycle=CYCLE) as generator:
    sensor = threading.Thread(target=camera, args=(generator,))
    sensor.start()
    began, passed, done = time.perf_counter(), 0, False
    while not done:
        more_to_come = sensor.is_alive()
        state = generator.step()  # send state.position to the drives here
        if state.passed > passed:
            passed, tip = state.passed, robot.forward(state.position).xyz.round(3)
            speed = np.abs(state.velocity).max()
            print(f"{state.time:.3f} s: part {passed} at {tip}, fastest joint {speed:.2f} rad/s")
        done = state.idle and not more_to_come
        time.sleep(max(began + state.time - time.perf_counter(), 0))

print(f"visited {passed} parts")
