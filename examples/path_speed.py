"""Red's move: 400 mm in a straight line, with a changing set speed and 100 mm added on the way."""

import olocqs

START = olocqs.Pose([0.0, 0.2, 0.5], [0, 0, 0, 1])
END = olocqs.Pose([0.4, 0.2, 0.5], [0, 0, 0, 1])


def operator(distance):
    """The set speed [m/s] at each distance along the path [m]."""
    return 0.2 if distance < 0.08 else 0.4 if distance < 0.2 else 0.1 if distance < 0.33 else 0.3


for jerk in (5, 50, 500):
    path = olocqs.PathSpeed.line(START, END, speed=0, acceleration=4, deceleration=3, jerk=jerk)
    state = path.step()
    while not state.idle:
        path.speed = operator(state.distance)
        if state.distance >= 0.3:
            path.length = 0.5  # a tangent move has entered the buffer
        state = path.step()  # send path.pose to the arm here
    print(f"jerk {jerk:3} m/s³: {state.distance} m in {state.time:.3f} s, to {path.pose.xyz}")
