"""What each section of docs/benchmarks.md measures."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import _cases
import _on_line
import numpy as np
from _cases import ARMS, Case
from _harness import Times, race
from _pauses import pause, times_to_rest
from _retimers import Copp, ToppRa
from _rows import OURS, Row
from _ruckig import RuckigStops
from _startup import whole_process

import olocqs
from olocqs.dynamics.newton_euler import joint_torques
from olocqs.farm.cluster.sharing import open_farm
from olocqs.kinematics.robot import model_of
from olocqs.scenarios.replay import replay
from olocqs.scenarios.scenario import Scenario
from olocqs.trajectory.checker import peak_use

COARSE, FINE = 101, 1001  # grid points
LONG, PART, LONG_TORQUE = 30_000, 300, 400  # waypoints
TORQUE_SAMPLES = 20_000
SLOW = 0.5  # a peer that takes longer is timed on one call only [s]

Rows = Iterator[Row]


class Effort(NamedTuple):
    """How long to measure.

    Attributes:
        seconds, calls: the least for which each planner is timed on each case.
        share: of the length of long paths and runs, and of the number of repeats.
    """

    seconds: float
    calls: int
    share: float

    def part_of(self, count: int) -> int:
        return max(round(self.share * count), 1)


FULL, QUICK = Effort(0.4, 3, 1.0), Effort(0.02, 1, 0.1)


def excess(motion: olocqs.Trajectory, case: Case, jerk: bool) -> tuple[str, float]:
    """The limit that the motion passes furthest, and by what share. Only torque is sampled."""
    peaks = peak_use(motion, case.limits)[: 2 + jerk]
    use = dict(zip(("velocity", "acceleration", "jerk"), peaks, strict=False))
    if case.robot is not None:
        times = np.linspace(0, motion.duration, TORQUE_SAMPLES)
        states = (motion(times, order) for order in range(3))
        use["torque"] = np.abs(joint_torques(model_of(case.robot), *states)) / case.limits.torque
    name = max(use, key=lambda name: use[name].max())
    over = float(use[name].max() - 1)
    return (name, over) if over > 1e-6 else ("", 0.0)


def compare(case: Case, effort: Effort, *peers: RuckigStops | ToppRa | Copp) -> Rows:
    motions = [case.plan(), *(peer.trajectory() for peer in peers)]
    slow = [peer for peer in peers if isinstance(peer, Copp) and peer.seconds > SLOW]
    calls = [case.plan, *(peer.solve for peer in peers if peer not in slow)]
    timings = iter(race(calls, effort.seconds, effort.calls))
    for peer, motion in zip((None, *peers), motions, strict=True):
        times = Times.of([peer.seconds]) if peer in slow else next(timings)
        jerk = case.limits.jerk is not None and not isinstance(peer, ToppRa)
        name = peer.name if peer else OURS
        yield Row(case.name, name, *times, motion.duration, *excess(motion, case, jerk))


def without_jerk(case: Case, effort: Effort) -> Rows:
    free = case.without_jerk()
    return compare(free, effort, ToppRa(free, COARSE), ToppRa(free, FINE))


def waypoints(effort: Effort) -> Rows:
    for case in (_cases.puma_case(), _cases.sparse_case("stiff")):
        yield from compare(case, effort, RuckigStops(case), Copp(case, COARSE), Copp(case, FINE))
        yield from without_jerk(case, effort)


def published(effort: Effort) -> Rows:
    for case, travel in _cases.published_cases():
        yield from compare(case, effort)
        yield Row(case.name, "Ruckig Pro, published", travel_s=travel)


def torque(effort: Effort) -> Rows:
    bundled = _cases.puma_case("puma560-torque")
    yield from compare(bundled, effort)
    puma = _cases.without_friction(bundled)
    yield from without_jerk(puma, effort)
    for case in (puma, *map(_cases.torque_case, _cases.TORQUES)):
        yield from compare(case, effort, ToppRa(case, FINE))


def tube(effort: Effort) -> Rows:
    for make in (_cases.polyline_case, _cases.sampled_curve_case):
        for case in map(make, ARMS):
            yield from compare(case, effort, Copp(case, FINE))


def uneven(effort: Effort) -> Rows:
    for case in map(_cases.uneven_case, ARMS):
        yield from compare(case, effort, Copp(case, FINE))


def curve(effort: Effort) -> Rows:
    for case in map(_cases.curve_case, ("soft", "stiff")):
        yield from compare(case, effort, Copp(case, FINE))
        yield from without_jerk(case, effort)


def on_line(effort: Effort) -> Rows:
    """Each run is made once. Its times are of the replans that new points set off."""
    bound = _cases.puma_case("puma560-torque")
    runs = [(_cases.puma_case(), 1), (_cases.sparse_case("stiff"), 1), (bound, 1), (bound, 10)]
    with open_farm(2) as farm:
        for case, ahead in runs:
            off_line, name = case.plan().duration, f"{case.name}, {ahead} ahead"
            scenario = Scenario(case.name, case.limits, case.robot, case.waypoints)
            run = replay(scenario, farm=farm, look_ahead=ahead)
            times = Times.of([replan.t_exec for replan in run.replans if replan.gain is None])
            yield Row(name, OURS, *times, run.trajectory.duration, missed=run.missed)
            yield Row(name, "off line", travel_s=off_line)
            if ahead == 1:
                yield Row(name, "stopping", travel_s=run.stop_at_each)


def single_calls(effort: Effort) -> Rows:
    def beside_ruckig(name: str, ours: Times, theirs: Times) -> list[Row]:
        return [Row(name, OURS, *ours), Row(name, "Ruckig", *theirs)]

    def calculation(arm: str) -> Times:
        return race([_on_line.ruckig_calculation(ARMS[arm])], effort.seconds)[0]

    for arm in ("soft", "stiff"):
        moves = _on_line.single_moves(ARMS[arm], effort.seconds)
        yield from beside_ruckig(f"single move, {arm}", *moves)
    retargets = _on_line.retargets(ARMS["stiff"], effort.seconds)
    yield from beside_ruckig("`Tracker`, new target, stiff", *retargets)
    soft, count = _cases.sparse_case("soft"), effort.part_of(500)
    yield from beside_ruckig("`push`, soft", _on_line.replans(soft, count), calculation("soft"))
    for kind, noise in (("noisy", 0.001), ("beyond the limits", 0.15)):
        ours = _on_line.chunks(noise, count)
        yield from beside_ruckig(f"`follow`, stiff, {kind}", ours, calculation("stiff"))
    for name, speed in (("`step`, mean", 1), ("`step`, mean at half speed", 0.5)):
        ours, theirs = _on_line.cycles(soft, effort.seconds, speed)
        yield from (Row(name, OURS, ours), Row(name, "Ruckig's `update`", theirs))
    yield Row("`step` at 1 kHz, 2 workers", OURS, *_on_line.cycles_on_ray(soft, 8 * effort.share))


def long_paths(effort: Effort) -> Rows:
    """Each plan is made once, after a short one of its kind."""

    def once(case: str, planner: str, call: Callable[[], float]) -> Row:
        travel = []
        (times,) = race([lambda: travel.append(call())], 0, 1)
        return Row(case, planner, times.median, travel_s=travel[0])

    def travel(points: np.ndarray, arm: object, workers: int = 0) -> float:
        return olocqs.plan(points, arm, workers=workers).duration

    arm, count = ARMS["medium"], effort.part_of(LONG)
    points, name = _cases.scattered(count, arm.dof), f"medium, {count:,} points"
    parts = [points[first : first + PART + 1] for first in range(0, count, PART)]
    travel(parts[0], arm)
    yield once(name, OURS, functools.partial(travel, points, arm))
    yield once(name, f"in paths of {PART}", lambda: sum(travel(part, arm) for part in parts))

    robot, count = _cases.puma_case("puma560-torque").robot, effort.part_of(LONG_TORQUE)
    points, name = _cases.scattered(count, robot.dof) / 2, f"puma560-torque, {count:,} points"
    travel(points[:8], robot)
    yield once(name, OURS, functools.partial(travel, points, robot))
    travel(points[: count // 4], robot, 2)
    yield once(name, "on 2 workers", functools.partial(travel, points, robot, 2))


def pauses(effort: Effort) -> Rows:
    moments, stop = effort.part_of(25), olocqs.Generator.stop
    puma, stiff = _cases.puma_case(), _cases.sparse_case("stiff")
    yield Row("puma560, pause, 1 ahead", OURS, *times_to_rest(puma, 1, 1, pause, moments))
    for case in (puma, stiff):
        for name, speed, halt in (
            ("pause", 1, pause),
            ("pause from speed 0.95", 0.95, pause),
            ("`stop`", 1, stop),
        ):
            times = times_to_rest(case, speed, len(case.waypoints), halt, moments)
            yield Row(f"{case.name}, {name}", OURS, *times)


def start_up(effort: Effort) -> Rows:
    for command in ("olocqs plan puma560", "olocqs --help"):
        seconds, megabytes = whole_process(["-m", *command.split()], effort.part_of(5))
        yield Row(f"`{command}`", OURS, *Times.of(seconds), megabytes=megabytes)


SECTIONS: dict[str, Callable[[Effort], Rows]] = {
    "waypoints": waypoints,
    "published": published,
    "torque": torque,
    "tube": tube,
    "uneven": uneven,
    "curve": curve,
    "calls": single_calls,
    "online": on_line,
    "long": long_paths,
    "pauses": pauses,
    "startup": start_up,
}
