"""Which joint and limit holds back each segment, and what raising a limit would gain."""

import math
import warnings
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from olocqs._report.subject import QUANTITIES, Subject
from olocqs._report.via_settings import SETTINGS, settings_use
from olocqs.dynamics.tool_speed import tool_speeds
from olocqs.planners.blend.limit_use import load_wrench
from olocqs.trajectory.arrays import Floats, Ints
from olocqs.trajectory.errors import OlocqsError

# Those after torque are the tip's, which follows the joints as one more "owner" of limits.
KINDS = (*QUANTITIES[1:], "load force", "load moment", "tool speed", *SETTINGS)
_TORQUE, _SETTINGS = KINDS.index("torque"), KINDS.index(SETTINGS[0])
_TOOL_SPEED = KINDS.index("tool speed")

_AT_LIMIT = 0.97
_MOSTLY = 0.9  # of a segment's time
_RAISE = 1.1
_TRIED_LIMITS, _MOST_TRIED_WAYPOINTS, _TRIAL_SECONDS = 6, 300, 5.0


class Tally:
    """How each limit is used in each segment, gathered batch by batch.

    Attributes:
        peak: `(segments, owners, kinds)` the greatest use of each limit.
        held: likewise, the time spent at it [s].
        busy: `(segments, owners)` the time spent at any limit [s].
    """

    def __init__(self, subject: Subject) -> None:
        self._subject, self._sizes = subject, subject.bounds()[1:, :, 1]
        times = subject.trajectory.waypoint_times
        self.edges = np.r_[times[: max(len(times) - 1, 1)], subject.trajectory.duration]
        self.peak = np.zeros((len(self.edges) - 1, subject.limits.dof + 1, len(KINDS)))
        self.held, self.busy = np.zeros_like(self.peak), np.zeros(self.peak.shape[:2])
        if subject.targets:
            use = settings_use(subject.trajectory, subject.arms[0], subject.targets)
            at_limit = (use >= _AT_LIMIT) * np.diff(self.edges)[:, None, None]
            self.peak[:, -1, _SETTINGS:] = use.max(axis=1)
            self.held[:, -1, _SETTINGS:] = at_limit.mean(axis=1)

    def add(self, times: Floats, values: Floats) -> None:
        """Take in a batch of `Subject.sample`."""
        segment = np.minimum(self.edges.searchsorted(times, "right"), len(self.peak)) - 1
        use = self._use(values, segment)
        own, first = np.unique(segment, return_index=True)
        near = use >= _AT_LIMIT
        near[:-1] &= near[1:]
        steps = np.diff(times, append=times[-1])[:, None]
        self.peak[own] = np.maximum(self.peak[own], np.maximum.reduceat(use, first))
        self.held[own] += np.add.reduceat(near * steps[..., None], first)
        self.busy[own] += np.add.reduceat(near.any(axis=2) * steps, first)

    def _use(self, values: Floats, segment: Ints) -> Floats:
        subject = self._subject
        use = np.zeros((values.shape[1], *self.peak.shape[1:]))
        use[:, :-1, : _TORQUE + 1] = (np.abs(values[1:]) / self._sizes[:, None]).transpose(1, 2, 0)
        if (load := subject.load) is not None:
            wrench = np.linalg.norm(load_wrench(load, subject.arms[0], values), axis=-1)
            use[:, -1, _TORQUE + 1 : _TOOL_SPEED] = wrench.T / (load._max_force, load._max_moment)
        if subject.problem is not None and (limits := subject.problem.tool_speed) is not None:
            speeds = tool_speeds(subject.arms[0].robot, values[0], values[1])
            use[:, -1, _TOOL_SPEED] = speeds / limits[segment]
        return use


def binding(tally: Tally, subject: Subject) -> dict[str, Any]:
    """The page's data: a column of values for the segments, and the limits that matter most."""
    owner, kind = _binding_limits(tally)
    rows, lengths = np.arange(len(owner)), np.diff(tally.edges)
    peak = tally.peak[rows, owner, kind]
    binds = (peak >= _AT_LIMIT) & (lengths > 0)
    seconds = np.zeros(tally.peak.shape[1:])
    if subject.stream is None:
        np.add.at(seconds, (owner, kind), lengths * binds)
    else:  # a stream is one long segment, which no single limit holds back throughout
        seconds = tally.held.sum(axis=0)
    ranked = sorted(np.argwhere(seconds).tolist(), key=lambda pair: -seconds[tuple(pair)])
    gain = _gain_meter(subject)
    dof, used = subject.limits.dof, tally.peak.max(axis=0)
    tool_speed, tube = _span(subject, "tool_speed"), _span(subject, "tube")

    def joints_gain(what: int, joints: slice) -> float:
        raised = subject.bounds()[what + 1, :, 1]
        raised[joints] *= _RAISE
        return gain(limits=subject.limits.replace(**{KINDS[what]: raised}))

    def own_gain(who: int, what: int) -> float:
        if what == _TOOL_SPEED:
            return gain(tool_speed=_RAISE)
        return joints_gain(what, slice(who, who + 1)) if who < dof else math.nan

    return {
        "kinds": KINDS,
        "edges": tally.edges,
        "owner": owner,
        "kind": kind,
        "binds": binds.astype(int),
        "peak": peak.round(4),
        "held": (tally.held[rows, owner, kind] / np.where(lengths > 0, lengths, 1)).round(3),
        "use": used,
        "ranked": [
            {
                "owner": who,
                "kind": what,
                "seconds": seconds[who, what],
                "segments": int((binds & (owner == who) & (kind == what)).sum()),
                "gain": own_gain(who, what),
            }
            for who, what in ranked[:_TRIED_LIMITS]
        ],
        "toolSpeed": tool_speed,
        "tube": tube and {"radius": tube, "gain": gain(tube=_RAISE)},
        "wholesale": [
            {"kind": k, "gain": joints_gain(k, slice(dof))} for k in range(4) if used[:dof, k].any()
        ],
        "streamed": subject.stream is not None,
    }


def _span(subject: Subject, option: str) -> tuple[float, float] | None:
    """The least and greatest finite value of one of the problem's options, over its segments."""
    values = np.asarray(getattr(subject.problem, option, None), dtype=float)  # None gives nan
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if finite.size else None


def _binding_limits(tally: Tally) -> tuple[Any, Any]:
    """For each segment, the owner that is longest at its limits, and the one of them it is most at.

    A torque, a force or the tool speed varies along the way, so a motion that it holds back may
    only touch it. It therefore wins, as do a via's settings, unless some joint is at its limits
    nearly throughout. Where nothing is at a limit, the nearest is given.
    """
    rows = np.arange(len(tally.peak))
    owner = tally.busy.argmax(axis=1)
    kind = tally.held[rows, owner].argmax(axis=1)
    longest = tally.busy[rows, owner]
    touched = np.where(tally.peak >= _AT_LIMIT, tally.held + 1e-9 * tally.peak, 0.0)
    touched[..., :_TORQUE] = 0.0
    dynamic = touched.any(axis=(1, 2)) & (longest < _MOSTLY * np.diff(tally.edges))
    for chosen, score in ((longest == 0, tally.peak), (dynamic, touched)):
        best = score.reshape(len(rows), -1).argmax(axis=1)
        owner[chosen], kind[chosen] = np.divmod(best[chosen], len(KINDS))
    return owner, kind


def _gain_meter(subject: Subject) -> Callable[..., float]:
    """A function that plans again with `time_under`'s arguments, and gives the time saved [s].

    It gives nan where that is not possible, or would keep the user waiting.
    """
    time_under = subject.time_under
    until = perf_counter() + _TRIAL_SECONDS
    short = len(subject.trajectory.waypoint_times) <= _MOST_TRIED_WAYPOINTS

    def trial(**changes: Any) -> float:
        if time_under is None or not short or len(subject.arms) > 1 or perf_counter() > until:
            return math.nan
        with warnings.catch_warnings(action="ignore"):
            try:
                return time_under(**changes)
            except OlocqsError:
                return math.nan

    as_given = trial()
    return lambda **changes: as_given - trial(**changes)
