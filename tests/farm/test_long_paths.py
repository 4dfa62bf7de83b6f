"""A long path is planned in windows: valid, as fast as when whole, and the same on any farm."""

import io
import sys
import threading

import numpy as np
import pytest

import olocqs
from olocqs.farm import long_paths, progress
from olocqs.farm.config import configure
from olocqs.farm.offline import make_request, plan_with
from olocqs.farm.workers import InProcessFarm, Reply, Round
from olocqs.planners import verify, windows
from olocqs.planners.collocation.search import CollocationSearch
from olocqs.scenarios.load import load_scenario
from olocqs.trajectory.edit import slowed

LIMITS = olocqs.Limits(velocity=[3] * 3, acceleration=8, jerk=50)
PATH = np.random.default_rng(0).uniform(-1, 1, (601, 3))


def curve(count, spacing):
    return np.sin(np.outer(spacing * np.arange(count), [2.0, 3.3, 7.1]) + np.arange(3))


def in_windows_and_whole(path, arm=LIMITS, ends=None, **options):
    config = configure(arm, **options)
    request = make_request(config, path, ends or {})
    stops = [seam.stop for seam in windows.seams_of(request)]
    motion = plan_with(config, path, **ends or {})
    assert stops and motion(motion.waypoint_times[stops], 1).any(axis=1).all()
    return motion, verify.first_valid(config.method.solve(request), request)[1].trajectory


def same(first, second):
    names = ("breakpoints", "coefficients", "waypoint_times")
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in names)


@pytest.fixture(scope="module")
def alone():
    return olocqs.plan(PATH, LIMITS)


@pytest.fixture
def short_windows(monkeypatch):
    monkeypatch.setattr(windows, "_WINDOW_SEGMENTS", 48)


@pytest.mark.parametrize(
    ("path", "tolerance"), [(PATH, 0.0), (PATH, 0.05), (curve(1200, 0.03), 0.0)]
)
def test_windows_cost_next_to_no_travel_time(path, tolerance):
    ends = {"start_velocity": [0.5, 0, 0], "end_velocity": [0, -0.5, 0]} if path is PATH else {}
    motion, whole = in_windows_and_whole(path, ends=ends, tolerance=tolerance)
    spline = motion.to_ppoly()
    assert np.abs(spline(motion.waypoint_times) - path).max() <= tolerance + 1e-8
    assert spline(0, 1) == pytest.approx(ends.get("start_velocity", [0] * 3))
    assert spline(motion.duration, 1) == pytest.approx(ends.get("end_velocity", [0] * 3))
    assert motion.duration < 1.002 * whole.duration


def test_each_segment_keeps_its_own_least_time(short_windows):
    least = np.random.default_rng(1).choice([0.0, 1.5], 120)
    motion, whole = in_windows_and_whole(PATH[:121], min_duration=least)
    assert (np.diff(motion.waypoint_times) >= least - 1e-9).all()
    assert motion.duration < 1.002 * whole.duration


def test_a_seam_on_close_points_is_timed_along_their_spline_under_torque(monkeypatch):
    monkeypatch.setattr(CollocationSearch, "_optimise", None)
    monkeypatch.setattr(windows, "_SEAM_SEGMENTS", 10)
    path = 0.7 * np.hstack((curve(300, 0.01), curve(300, 0.007)))
    motion, whole = in_windows_and_whole(path, load_scenario("puma560-torque").arm)
    assert motion(motion.waypoint_times) == pytest.approx(path, abs=1e-8)
    assert motion.duration < 1.002 * whole.duration


def test_a_seam_keeps_the_tube_of_each_segment(monkeypatch):
    monkeypatch.setattr(windows, "_WINDOW_SEGMENTS", 8)
    monkeypatch.setattr(windows, "_WINDOW_SIDES", 2)
    path, tube = PATH[:21], np.random.default_rng(1).uniform(0.05, 0.2, 20)
    motion, whole = in_windows_and_whole(path, tube=tube)
    times = np.linspace(0, motion.duration, 5000, endpoint=False)
    segment = motion.waypoint_times.searchsorted(times, "right") - 1
    step, offset = np.diff(path, axis=0)[segment], motion(times) - path[segment]
    along = ((offset * step).sum(axis=1) / (step * step).sum(axis=1)).clip(0, 1)
    assert (np.linalg.norm(offset - along[:, None] * step, axis=1) <= tube[segment] + 1e-7).all()
    assert motion.duration < 1.01 * whole.duration  # the windows are a thirtieth of their size


@pytest.mark.parametrize(
    ("path", "options"),
    [
        (curve(3000, 1e-4), {}),  # all of it lies within a few braking distances
        (np.zeros((600, 3)), {}),
        (PATH, {"min_duration": 900.0}),
    ],
)
def test_what_cannot_be_split_is_not(path, options):
    assert windows.seams_of(make_request(configure(LIMITS, **options), path, {})) == []


def test_seams_lie_apart_however_the_points_are_spaced():
    random = np.random.default_rng(2)
    sizes = random.choice([0, 1e-4, 1e-2, 1], 200).repeat(random.integers(1, 400, 200))
    path = (sizes[:, None] * random.normal(size=(len(sizes), 3))).cumsum(axis=0)
    rows = np.ravel(windows.seams_of(make_request(configure(LIMITS), path, {})))
    assert len(rows) > 30
    assert (np.diff([0, *rows, len(path) - 1]) >= 4).all()


class Unsound(InProcessFarm):
    def __init__(self, spoil):
        super().__init__(2)
        self._spoil = spoil

    def run(self, *arguments):
        (reply,) = super().run(*arguments).replies
        return Round([self._spoil(reply.results[0])], 0.0)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda outcome: Reply(0, [outcome]),
        lambda outcome: Reply(0, fault="it died"),
        lambda outcome: Reply(0, ["something else"]),
        lambda outcome: Reply(
            0, [outcome._replace(motion=outcome.motion and slowed(outcome.motion, 0.9))]
        ),
    ],
    ids=["sound", "lost", "garbled", "too fast"],
)
def test_the_motion_is_the_same_whatever_the_workers_do(alone, spoil):
    assert same(plan_with(configure(LIMITS), PATH, farm=Unsound(spoil)), alone)


def test_a_window_that_fails_names_its_rows_and_leaves_no_seam_waiting(monkeypatch):
    failed = long_paths.Outcome(None, "it is too heavy", None)
    monkeypatch.setattr(long_paths, "plan_window", lambda *arguments: failed)
    with pytest.raises(olocqs.PlanningError, match=r"waypoint rows 0 to \d+.*too heavy"):
        plan_with(configure(LIMITS), PATH, farm=InProcessFarm(3))
    for thread in threading.enumerate():
        if thread.name.startswith("olocqs windows"):
            thread.join(30)
            assert not thread.is_alive()


def test_a_deadline_cuts_the_windows_short_and_leaves_them_valid(alone):
    hurried = olocqs.plan(PATH, LIMITS, deadline=0)
    assert hurried(hurried.waypoint_times) == pytest.approx(PATH)
    assert hurried.duration > 1.05 * alone.duration
    assert same(olocqs.plan(PATH, LIMITS, deadline=1e4), alone)


@pytest.mark.parametrize("watched", [True, False])
def test_progress_is_a_bar_at_a_terminal_alone(watched, monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: watched
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_BAR", 0.0)
    monkeypatch.setenv("TERM", "xterm")
    olocqs.plan(PATH, LIMITS, deadline=0)
    assert ("3/3" in screen.getvalue()) if watched else screen.getvalue() == ""


@pytest.mark.parametrize("farm", [{"workers": -1}, {"workers": 1.5}, {"address": "local"}])
def test_a_wrong_farm_is_refused_even_for_one_move(farm):
    with pytest.raises(olocqs.InputError, match=next(iter(farm))):
        olocqs.plan(PATH[:2], LIMITS, **farm)
