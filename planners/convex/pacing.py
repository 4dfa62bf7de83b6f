"""Slowing a stretch's segments to their least durations, smoothly.

The fastest motion is stretched in time by a factor that is continuous, and a parabola within each
segment with the wanted mean (Colella and Woodward, 1984). Rounds then follow that as nearly as
the limits allow, and the means are corrected by what is missing. A segment that cannot slow down
enough by itself is given more weight, until its neighbours give way.
"""

import math

import numpy as np

from olocqs.planners.convex.mesh import sample_spline
from olocqs.planners.convex.sampling import Job
from olocqs.planners.convex.timing_rounds import Timing, checked_motion, solve_round
from olocqs.planners.convex.timing_settings import TIMING
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.edit import slowed
from olocqs.trajectory.trajectory import Trajectory


def evenly_paced(job: Job, motion: Trajectory | None, least: Floats) -> Trajectory | None:
    """The motion, slowed as a whole until each segment takes its `least`, `(segments,)` [s].

    None if it is too quick and has a moving end.
    """
    if motion is None or (factor := float((least / np.diff(motion.waypoint_times)).max())) <= 1:
        return motion
    return None if job.moving.any() else slowed(motion, factor)


def paced(job: Job, fastest: Timing, least: Floats) -> Timing:
    """`fastest`, with the quickest `motion` found whose segments take at least `least` [s]."""
    mesh, edges = fastest.mesh, job.segment_nodes(fastest.mesh)
    clock = np.append(0.0, sample_spline(mesh, fastest.x)[1].cumsum())
    times, moments = clock[edges], np.interp(mesh.centres(), mesh.nodes, clock)
    quickest, aim = np.diff(times), least * (1 + TIMING.spare_time / 2)
    means, timing = np.maximum(aim / quickest, 1.0), fastest
    own = np.clip(times.searchsorted(moments, "right") - 1, 0, len(means) - 1)
    share, pulls = (moments - times[own]) / quickest[own], np.full(len(means), TIMING.first_pull)
    best = evenly_paced(job, fastest.motion, least)
    if not job.moving.any():
        timing = timing._replace(x=timing.x / means.min() ** 2)
    for count in range(1, TIMING.rounds + 1):
        factors = _stretching(job, quickest, means, own, share)
        target = np.where(factors > 1, fastest.x / factors**2, math.inf)
        timing = solve_round(job, timing, (target, np.where(factors > 1, pulls[own], 1.0)))
        if timing.change > TIMING.coarse_change and count < TIMING.rounds:
            continue
        durations = np.add.reduceat(sample_spline(mesh, timing.x)[1], edges[:-1])
        lagging = (durations < aim) & (durations / quickest - 1 < (means - 1) / 2)
        corrected = np.maximum(means + (aim - durations) / quickest, (means + 1) / 2)
        means, pulls = np.where(lagging, means, corrected), pulls * (1 + 2 * lagging)
        short = (least / durations).max() - 1
        spare = (durations - aim)[means > 1].clip(0).sum() / durations.sum()
        allowed = 0.0 if job.moving.any() else TIMING.spare_time
        close = short <= allowed and spare <= TIMING.spare_time
        if close or count % 10 == 0:
            motion, factor, margins = checked_motion(job, timing)
            timing, motion = timing._replace(margins=margins), evenly_paced(job, motion, least)
            if motion is not None and (best is None or motion.duration < best.duration):
                best = motion
            if close and factor <= 1 + TIMING.slow_down:
                break
    return timing._replace(motion=best)


def _stretching(job: Job, lengths: Floats, means: Floats, own: Ints, share: Floats) -> Floats:
    """The factor at a `share` of each `own` segment. It is 1 at a moving end, or if the mean is."""
    extra = means - 1
    between = (extra[:-1] * lengths[1:] + extra[1:] * lengths[:-1]) / (lengths[:-1] + lengths[1:])
    between = np.minimum(between, 2 * np.minimum(extra[:-1], extra[1:]))
    start, end = extra[[0, -1]] * ~job.moving
    knots = np.concatenate(([start], between, [end]))
    left, right = knots[own], knots[own + 1]
    bulge = 6 * (extra[own] - (left + right) / 2) * share * (1 - share)
    factors: Floats = 1 + left + (right - left) * share + bulge
    return factors
