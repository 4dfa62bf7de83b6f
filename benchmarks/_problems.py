"""Seeded random problems, as scenario mappings. Each has a solution by construction.

The solution is the witness: every joint brakes to rest, moves from rest to rest through each
waypoint, waits at the start of its run-up, and takes it. Ranges and overshoot leave room for that.
"""

import math
from random import Random
from typing import NamedTuple

ENDS = ("start_velocity", "start_acceleration", "end_velocity", "end_acceleration")
SPREADS = ("arm", "rescaled", "independent")


class AxisLimits(NamedTuple):
    velocity: float
    acceleration: float
    jerk: float


class Stop(NamedTuple):
    """A joint's fastest stop: how long it takes, where it ends, and the ground that it covers."""

    duration: float
    distance: float
    least: float
    greatest: float


_STILL = Stop(0.0, 0.0, 0.0, 0.0)


class Problem(NamedTuple):
    scenario: dict
    traits: list[str]  # what makes it hard, the spread of its limits first


def rest_to_rest(distance: float, axis: AxisLimits) -> float:
    """The least time for one joint: that of reaching its top speed, plus distance / top speed."""
    limit, a_max, jerk = axis
    if distance == 0:
        return 0.0
    ramp = a_max / jerk
    if distance < 2 * a_max * ramp * ramp:
        top = (distance * distance * jerk / 4) ** (1 / 3)
    else:
        top = 2 * distance / (ramp + math.sqrt(ramp * ramp + 4 * distance / a_max))
    top = min(top, limit)
    return distance / top + (
        top / a_max + ramp if top >= a_max * ramp else 2 * math.sqrt(top / jerk)
    )


def stop(velocity: float, acceleration: float, axis: AxisLimits) -> Stop:
    _, a_max, jerk = axis
    if jerk == math.inf or velocity == acceleration == 0:
        distance = velocity * abs(velocity) / (2 * a_max)
        return Stop(abs(velocity) / a_max, distance, min(distance, 0), max(distance, 0))
    sign = math.copysign(1, velocity + acceleration * abs(acceleration) / (2 * jerk))
    q, v, a = 0.0, sign * velocity, sign * acceleration
    level = min(a_max, math.sqrt(max(jerk * v + a * a / 2, 0)))
    ramp, release = abs(a + level) / jerk, level / jerk
    hold = max(v + ramp * (a - level) / 2 - release * level / 2, 0) / a_max
    visited = [0.0]
    for time, j in ((ramp, -math.copysign(jerk, a + level)), (hold, 0), (release, jerk)):
        root = math.sqrt(max(a * a - 2 * j * v, 0))
        turns = ((root - a) / j, -(root + a) / j) if j else ()
        for t in (*(turn for turn in turns if 0 < turn < time), time):
            visited.append(sign * (q + t * (v + t * (a / 2 + t * j / 6))))
        q, v, a = sign * visited[-1], v + time * (a + time * j / 2), a + time * j
    return Stop(ramp + hold + release, visited[-1], min(visited), max(visited))


def random_problem(seed: int) -> Problem:
    """Most are small, so that a million can be run; one in 60 has over 12 joints."""
    random = Random(seed)
    traits = [random.choice(SPREADS)]

    def has(trait: str, chance: float) -> bool:
        if chosen := random.random() < chance:
            traits.append(trait)
        return chosen

    dof = random.randint(1, random.choices((3, 7, 32), (70, 27, 3))[0])
    rows = random.randint(2, random.choices((3, 6, 20), (60, 37, 3))[0])
    axes, steps = zip(*_joints(random, traits[0], dof), strict=True)
    if has("no jerk", 0.25):
        axes = [own._replace(jerk=math.inf) for own in axes]
    path = _path(random, steps, rows, has("dense", 0.2), has("duplicates", 0.3))
    if rows == 2:
        traits.append("single move")

    outside = has("start too fast", 0.08)
    starts = _states(random, axes, outside or has("moving start", 0.35), 3 if outside else 1, 1)
    ends = _states(random, axes, has("moving end", 0.15), 1, -1)
    stops = [stop(v, a, own) for (v, a), own in zip(starts, axes, strict=True)]
    run_ups = [stop(-v, a, own) for (v, a), own in zip(ends, axes, strict=True)]
    # Getting back within the limits "as fast as possible" may swing further than stopping does.
    spare = 4 if outside else 1 + 10 ** random.uniform(-3, 0)

    scenario = {"limits": _limits(axes), "waypoints": path}
    for key, values in zip(
        ENDS, (*zip(*starts, strict=True), *zip(*ends, strict=True)), strict=True
    ):
        if any(values):
            scenario[key] = list(values)
    if has("range", 0.25):
        free_start = has("start out of range", 0.15)
        scenario["limits"]["position"] = [
            _range(random, *joint, spare, free_start)
            for joint in zip(zip(*path, strict=True), steps, stops, run_ups, strict=True)
        ]
    if has("overshoot", 0.2):
        needed = max(max(own.greatest, -own.least) for own in stops + run_ups)
        scenario["overshoot"] = spare * needed + _margin(random, random.choice(steps))
    if rows > 2 and has("tolerance", 0.25):
        scenario["tolerance"] = random.choice(steps) * 10 ** random.uniform(-6, 0)
    return Problem(scenario, traits)


def _joints(random: Random, spread: str, dof: int) -> list[tuple[AxisLimits, float]]:
    """Each joint's limits, and the size of its steps."""

    def between(least: float, greatest: float) -> float:
        return least * (greatest / least) ** random.random()

    if spread == "independent":
        return [
            (AxisLimits(*(between(1e-4, 1e4) for _ in range(3))), between(1e-4, 1e2))
            for _ in range(dof)
        ]
    length, frequency = (1, 1) if spread == "arm" else (between(1e-4, 1e4), between(1e-2, 1e2))
    joints = []
    for _ in range(dof):
        velocity = between(0.3, 10) * length * frequency
        acceleration = velocity * between(0.5, 50) * frequency
        axis = AxisLimits(velocity, acceleration, acceleration * between(1, 1000) * frequency)
        joints.append((axis, between(0.03, 3) * length))
    return joints


def _path(random: Random, steps, rows: int, dense: bool, duplicates: bool) -> list[list[float]]:
    """A random walk, or a smooth curve. A joint may sit out one step, or all of them."""
    steps = [step * (random.random() > 0.05) for step in steps]
    path = [[step * random.uniform(-2, 2) for step in steps]]
    heading = [random.uniform(-1, 1) for _ in steps]
    for _ in range(rows - 1):
        size = 0.05 if dense else 1.0
        if duplicates and random.random() < 0.5:
            size = 0.0 if random.random() < 0.3 else 10 ** random.uniform(-15, -3)
        if dense:
            heading = [part + random.uniform(-0.2, 0.2) for part in heading]
        else:
            heading = [random.uniform(-1, 1) * (random.random() > 0.05) for _ in steps]
        moves = zip(path[-1], heading, steps, strict=True)
        path.append([q + size * part * step for q, part, step in moves])
    return path


def _states(random: Random, axes, moving: bool, excess: float, direction: int) -> list[tuple]:
    """Velocities and accelerations up to `excess` times their limits, often right on them.

    With no excess, the velocity limit also holds while the acceleration goes to or comes from 0.
    """
    states = []
    for limit, a_max, jerk in axes:
        if not moving or random.random() < 0.15:
            states.append((0.0, 0.0))
            continue
        v, a = (
            random.choice((-1, 1))
            * excess
            * random.choice((0, 1, fraction, fraction, fraction, fraction**8))
            for fraction in (random.random(), random.random())
        )
        v *= limit
        room = max(excess * limit - direction * math.copysign(1, a) * v, 0)
        a *= min(a_max, math.sqrt(2 * jerk * room * excess)) if jerk < math.inf else 0
        states.append((v, a))
    return states


def _limits(axes) -> dict:
    columns = zip(AxisLimits._fields, zip(*axes, strict=True), strict=True)
    return {name: list(values) for name, values in columns if values[0] < math.inf}


def _margin(random: Random, step: float) -> float:
    return 0.0 if random.random() < 0.3 else step * 10 ** random.uniform(-6, 0)


def _range(random, column, step, stopping: Stop, run_up: Stop, spare, free_start) -> list[float]:
    needed = [*column[1:], column[-1] + spare * run_up.least, column[-1] + spare * run_up.greatest]
    braking = [column[0] + spare * stopping.least, column[0] + spare * stopping.greatest]
    lower, upper = min(needed), max(needed)
    gap = max(lower - braking[1], braking[0] - upper)
    if not (free_start and gap > 1e-6 * max(1, abs(column[0]))):
        lower, upper = min(lower, braking[0]), max(upper, braking[1])
    elif braking[1] < lower:
        return [max(lower - _margin(random, step), (lower + braking[1]) / 2), upper + step]
    else:
        return [lower - step, min(upper + _margin(random, step), (upper + braking[0]) / 2)]
    return [lower - _margin(random, step), upper + _margin(random, step)]


def witness(scenario: dict) -> list[float]:
    """The duration of each of the witness's segments [s].

    From a start outside the limits the first is infinite: getting back comes before speed.
    """
    limits, path = scenario["limits"], scenario["waypoints"]
    dof, last = len(path[0]), len(path) - 2
    columns = (limits.get(name, [math.inf] * dof) for name in AxisLimits._fields)
    ranges = limits.get("position", [(-math.inf, math.inf)] * dof)
    ends = zip(*(scenario.get(key, [0.0] * dof) for key in ENDS), strict=True)
    durations = [0.0] * (last + 1)
    for joint, (axis, (v0, a0, v1, a1)) in enumerate(
        zip(map(AxisLimits, *columns, strict=True), ends, strict=True)
    ):
        for row in range(last + 1):
            stopping = stop(v0, a0, axis) if row == 0 else _STILL
            run_up = stop(-v1, a1, axis) if row == last else _STILL
            distance = path[row + 1][joint] - path[row][joint] + run_up.distance - stopping.distance
            time = stopping.duration + rest_to_rest(abs(distance), axis) + run_up.duration
            durations[row] = max(durations[row], time)
        forced = max(abs(v0), abs(v0 + a0 * abs(a0) / (2 * axis.jerk)))
        too_fast = max(forced / axis.velocity, abs(a0) / axis.acceleration) > 1 + 1e-9
        if too_fast or not ranges[joint][0] <= path[0][joint] <= ranges[joint][1]:
            durations[0] = math.inf
    return durations
