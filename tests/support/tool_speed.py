"""The tip's speed from its positions alone."""

import itertools

import numpy as np


def sampled_tool_speeds(robot, motion, count):
    """`(segments,)` the greatest of `count` central differences in each segment [m/s]."""

    def speed(time):
        q, step = motion(time), 1e-6 * motion(time, 1)
        return np.linalg.norm(robot.forward(q + step).xyz - robot.forward(q - step).xyz) / 2e-6

    spans = itertools.pairwise(motion.waypoint_times)
    return np.array([max(map(speed, np.linspace(*span, count))) for span in spans])
