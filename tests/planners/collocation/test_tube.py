"""Plans in a tube, judged from SciPy's samples of them."""

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline
from support.oracles import faults

import olocqs
from olocqs.planners.fastest.method import METHOD
from olocqs.planners.method import Request
from olocqs.trajectory.problem import make_problem

ARMS = [
    {"velocity": [3.0] * 3, "acceleration": [8.0] * 3, "jerk": [50.0] * 3},
    {"velocity": [1.7] * 3, "acceleration": [0.8] * 3, "jerk": [1.0] * 3},
    {"velocity": [2.2] * 3, "acceleration": [12.0] * 3, "jerk": [6000.0] * 3},
    {"velocity": [2.0] * 3, "acceleration": [5.0] * 3},
]
KINDS = ("sparse", "dense", "noisy")
problems = pytest.mark.parametrize(("kind", "seed"), [(k, s) for k in KINDS for s in range(4)])


def corners(seed, count=4):
    return np.random.default_rng(seed).uniform(-1, 1, (count, 3))


def path(kind, seed):
    if kind == "sparse":
        return corners(seed)
    curve = make_interp_spline(np.linspace(0, 1, 4), corners(seed), 3)
    if kind == "dense":
        return curve(np.linspace(0, 1, 100)).round(3)
    shares = np.linspace(-0.1, 1.1, 240).clip(0, 1)
    return curve(shares) + np.random.default_rng(seed).normal(0, 5e-4, (240, 3))


def distances(motion, points):
    """For each segment, the greatest from it while on it, and from its two waypoints."""
    curve, times = motion.to_ppoly(), motion.waypoint_times
    samples = curve(np.linspace(times[:-1], times[1:], 40 if len(points) > 20 else 2000))
    steps, offsets = np.diff(points, axis=0), samples - points[:-1]
    shares = ((offsets * steps).sum(2) / np.maximum((steps**2).sum(1), 1e-300)).clip(0, 1)
    between = np.linalg.norm(offsets - shares[..., None] * steps, axis=2).max(axis=0)
    missed = np.linalg.norm(curve(times) - points, axis=1)
    return np.max((between, missed[:-1], missed[1:]), axis=0)


def planned(points, limits, tube, **options):
    motion = olocqs.plan(points, olocqs.Limits(**limits), tube=tube, **options)
    ends = {name: value for name, value in options.items() if name.startswith(("start", "end"))}
    scenario = {"waypoints": points, "limits": limits, "tolerance": np.max(tube), **ends}
    assert faults(scenario, motion) == []
    assert (distances(motion, points) <= np.add(tube, 1e-8)).all()
    return motion


@problems
def test_more_room_and_reversing_cost_no_time(kind, seed):
    points, limits = path(kind, seed), ARMS[seed]
    time = planned(points, limits, 0.005).duration
    assert planned(points[::-1], limits, 0.005).duration == pytest.approx(time, rel=0.01)
    assert planned(points, limits, 0.0055).duration < 1.01 * time
    assert planned(points, limits | {"jerk": [np.inf] * 3}, 0.005).duration < 1.01 * time


@problems
def test_a_restart_takes_as_long_as_the_tail(kind, seed):
    points, limits = path(kind, seed), ARMS[seed]
    whole = planned(points, limits, 0.01)
    for time in np.array([0.3, 0.8]) * whole.duration:
        ahead = np.vstack((whole(time), points[whole.waypoint_times > time]))
        start = {"start_velocity": whole(time, 1), "start_acceleration": whole(time, 2)}
        assert planned(ahead, limits, 0.01, **start).duration < 1.05 * (whole.duration - time)


@pytest.mark.parametrize("seed", range(4))
def test_points_sampled_from_a_plan_take_no_longer_than_it(seed):
    motion = olocqs.plan(corners(seed), olocqs.Limits(**ARMS[seed]))
    points = motion(np.linspace(0, motion.duration, 200))
    assert planned(points, ARMS[seed], 0.002).duration < 1.02 * motion.duration


@pytest.mark.parametrize(
    ("points", "tube"),
    [
        (corners(0)[:, :1] * [1, 0, 0], 0.01),
        (corners(0)[[0, 0, 1, 1, 1, 2, 3, 3]], 0.01),
        (corners(0)[[0, 1, 0]], 0.01),
        (corners(0), [0.1, 0.001, 0.2]),
        (corners(0), 10.0),
        (corners(0) * 100, 0.05),
        (corners(0) * 1e-4, 1e-5),
    ],
    ids=["one joint moves", "repeats", "back", "a radius each", "wide", "long", "short"],
)
def test_awkward_paths_beat_stopping(points, tube):
    assert planned(points, ARMS[0], tube).duration < planned(points, ARMS[0], 0.0).duration


def test_a_tube_about_waypoints_on_the_position_limits_keeps_them():
    points = corners(1)
    limits = ARMS[0] | {"position": np.c_[points.min(axis=0), points.max(axis=0)]}
    assert planned(points, limits, 0.1).duration < 0.95 * planned(points, limits, 0.0).duration


def test_a_start_that_must_leave_the_tube_is_refused():
    with pytest.raises(olocqs.PlanningError, match="tube"):
        planned(np.array([[0, 0, 0], [1, 0, 0.0]]), ARMS[0], 0.01, start_velocity=[0, 2, 0])


def test_with_no_time_to_search_it_stops_at_the_corners_alone():
    ends = corners(2)
    points = np.column_stack([np.interp(np.arange(151) / 50, range(4), joint) for joint in ends.T])
    hurried = planned(points.round(4), ARMS[0], 0.005, deadline=0.0)
    assert hurried.duration < 1.01 * planned(ends, ARMS[0], 0.0).duration


@pytest.mark.parametrize("limits", ARMS)
@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_with_no_time_to_search_a_start_along_the_path_goes_on_to_its_corner(limits, share):
    ends = corners(2, 2)
    move, points = planned(ends, limits, 0.0), np.linspace(*ends, 40)
    time = share * move.duration
    ahead = np.vstack((move(time), points[(points - move(time)) @ (ends[1] - ends[0]) > 0]))
    start = {"start_velocity": move(time, 1), "start_acceleration": move(time, 2)}
    hurried = planned(ahead, limits, 0.005, deadline=0.0, **start)
    assert hurried.duration == pytest.approx(move.duration - time, rel=1e-4)


def test_a_noisy_recording_plays_smoothly_at_its_own_pace():
    def truth(times):
        return 0.15 * (1 - np.cos(np.outer(times, [1, 2, 3]) * np.pi / 3)) ** 2

    times, fine = np.linspace(0, 6, 301), np.arange(0, 6, 0.002)
    points = truth(times) + np.random.default_rng(0).normal(0, 5e-4, (301, 3))
    motion = planned(points, ARMS[0], 0.004, min_duration=np.diff(times))
    assert (np.diff(motion.waypoint_times) >= np.diff(times) * (1 - 1e-9)).all()
    assert motion.duration < 1.002 * times[-1]
    jerks = [np.linalg.norm(np.diff(curve(fine), 3, axis=0)) for curve in (motion, truth)]
    assert jerks[0] < 1.5 * jerks[1]


def test_a_least_duration_holds_for_the_whole_and_for_a_segment():
    points = corners(0)
    assert planned(points, ARMS[0], 0.05, min_duration=9.0).duration == pytest.approx(9, rel=1e-3)
    spans = np.diff(planned(points, ARMS[0], 0.05, min_duration=[0, 3, 0]).waypoint_times)
    assert 3 <= spans[1] < 3.01 and spans[[0, 2]].max() < 1.5


@pytest.mark.parametrize(("kind", "ahead"), [("sparse", 2), ("dense", 14)])
def test_on_line_it_keeps_the_tube_and_the_pace(kind, ahead):
    points, limits = path(kind, 0)[:: 1 if kind == "sparse" else 4], olocqs.Limits(**ARMS[0])
    with olocqs.Generator(limits, points[0], 0.004, tube=0.02, background=False) as generator:
        pushed, state = 0, generator.step()
        while state.passed < len(points) - 1:
            while pushed < min(state.passed + ahead, len(points) - 1):
                pushed += 1
                generator.push(points[pushed])
            step = points[state.passed + 1] - points[state.passed]
            offset = state.position - points[state.passed]
            share = np.clip(offset @ step / (step @ step), 0, 1)
            assert np.linalg.norm(offset - share * step) <= 0.02 + 1e-8
            state = generator.step()
    assert state.time < 1.03 * planned(points, ARMS[0], 0.02).duration


def test_a_result_that_is_not_finite_counts_as_lost():
    problem = make_problem(corners(0), olocqs.Limits(**ARMS[0]))._replace(tube=np.full(3, 0.05))
    search = METHOD.search(Request(problem))
    (run,) = search.next_phase().run()
    run.solve[1].mesh.places[1:] = np.nan
    search.merge([run])
    motion = next(search.finish()).trajectory
    assert motion.duration == pytest.approx(planned(corners(0), ARMS[0], 0.0).duration)
