"""Jog with a joystick that sends a velocity at 50 Hz. When its link drops, the arm stops."""

import olocqs

CYCLE = 0.002
limits = olocqs.Limits(velocity=[1, 1.5], acceleration=6, jerk=60, position=[-1, 1])
tracker = olocqs.Tracker(limits, start=[0, 0], cycle=CYCLE)


def joystick(time):
    """The stick's velocity, or None while the link is down."""
    if time < 1:
        return [0.5, -0.25]
    return None if time < 2 else [0.8, 0]


rests, was_idle = [], False
for cycle in range(1750):
    if cycle % 10 == 0 and (velocity := joystick(cycle * CYCLE)) is not None:
        tracker.jog(velocity, timeout=0.1)
    state = tracker.step()
    if state.idle and not was_idle:
        why = "the link is down" if joystick(state.time) is None else "a joint is on its limit"
        print(f"{state.time:.3f} s: at rest at {state.position.round(3)}, as {why}")
        rests.append(state.position)
    was_idle = state.idle

assert len(rests) == 2 and rests[0][0] < 0.6 and rests[1][0] == 1
