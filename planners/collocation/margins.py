"""How far a corridor's radii are drawn in, for what the samples of a spline miss.

A state of an earlier plan may leave only that plan's own motion, which touches the margins that it
had. So the margins are narrower wherever the ends' states leave little to choose.
"""

import numpy as np

from olocqs.planners.collocation.spline import Spline
from olocqs.planners.point_to_point.moves import time_to_brake
from olocqs.trajectory.arrays import Floats

MARGIN = 0.015  # of a radius
_LAST_STRETCH = 0.1  # of a radius


def knot_margins(spline: Spline, table: Floats, radius: float) -> Floats:
    """`(cells + 1,)` shares of a radius.

    They grow from 0 while the start could brake, and fall to 0 over the path's last stretch.
    """
    states = spline.states
    growing = spline.knot_times / max(time_to_brake(states[0], table), spline.durations[0])
    lengths = np.linalg.norm(np.diff(states[::-1, 0], axis=0), axis=1)
    falling = np.append(0, lengths.cumsum())[::-1] / (_LAST_STRETCH * radius)
    margins: Floats = MARGIN * np.minimum(growing, falling).clip(max=1.0)
    return margins


def margins_at(margins: Floats, places: Floats) -> Floats:
    """From those at the knots."""
    found: Floats = np.interp(places, np.arange(len(margins)), margins)
    return found
