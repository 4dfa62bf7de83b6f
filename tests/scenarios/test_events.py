"""Scenarios with events, through the command line."""

import json
import math

import numpy as np
import pytest

import olocqs

PLANE = {"limits": {"velocity": [1, 1], "acceleration": 5, "jerk": 50}}
ZIGZAG = PLANE | {"waypoints": [[0, 0], [1, 0.2], [1.2, 1], [2, 1.3], [2.5, 2.5]]}


@pytest.fixture
def replayed(cli, tmp_path):
    """The result and the motion of a replay, which `olocqs check` has found valid."""

    def run(scenario, *flags, options=("--workers", 0)):
        if isinstance(scenario, dict):
            (tmp_path / "case.json").write_text(json.dumps(scenario))
            scenario = "case.json"
        outcome = cli("replay", scenario, *flags, *options, "--out", "out.json", "--json")
        assert outcome.status == 0, outcome.err
        checked = cli("check", scenario, "out.json", *flags)
        assert checked.status == 0, checked.out
        return outcome.json, olocqs.Trajectory.load(tmp_path / "out.json")

    return run


@pytest.mark.parametrize("jerk", [5, 50, 500])
def test_reds_move_ends_on_its_length_and_keeps_its_deceleration(replayed, jerk):
    result, motion = replayed("red-s-curve", "--jerk", jerk, options=())
    assert result["end"] == [0.5, 0, 0]
    times = np.linspace(0, motion.duration, 5000)
    assert motion(times, 1)[:, 0].min() >= -1e-12 and motion(times, 2).min() >= -3 - 1e-9
    least = 0.2 / 4 + 4 / jerk if jerk == 500 else 2 * math.sqrt(0.2 / jerk)
    assert least - 1e-9 <= result["events"][0]["reached"] <= least + 0.001 + 1e-9


@pytest.mark.parametrize("flags", [(), ("--jerk", "inf")], ids=["figure-4.2", "figure-4.1"])
def test_the_jumping_target_is_faced_after_each_jump_and_met_at_last(replayed, flags):
    result, motion = replayed("jumping-target", *flags, options=())
    assert result["end"] == [-0.001, 0.0025] and len(result["events"]) == 9
    targets = [
        (2, 3),
        (-2, 3.5),
        (0.5, 1),
        (-2, 0.2),
        (0, 0),
        (0, 2),
        (1.5, 0.4),
        (-2, 0.5),
        (-1, 2.5),
    ]
    for event, target in zip(result["events"], np.array(targets) / 1000, strict=True):
        turned = event["time"] + 0.13
        way, heading = target - motion(turned), motion(turned, 1)
        assert way @ heading == pytest.approx(
            np.linalg.norm(way) * np.linalg.norm(heading), rel=1e-9
        )


def test_the_text_lists_each_event(cli):
    out = cli("replay", "red-s-curve").out
    assert "speed 0.4" in out and "new target" in out and "[0.5, 0, 0]" in out


@pytest.mark.parametrize("look_ahead", [0, 1, 9])
def test_a_pause_delays_the_waypoints_and_passes_them_all(replayed, look_ahead):
    events = [{"time": 0.5, "speed": 0}, {"time": 5, "speed": 0.5}]
    options = ("--workers", 0, "--look-ahead", look_ahead)
    _, motion = replayed(ZIGZAG | {"events": events}, options=options)
    assert not motion([4.5, 5], 1).any()
    assert np.abs(motion(np.linspace(5, motion.duration, 999), 1)).max() == pytest.approx(
        0.5, abs=0.01
    )
    assert motion(motion.waypoint_times) == pytest.approx(np.array(ZIGZAG["waypoints"]), abs=1e-9)


def test_a_target_drops_the_waypoints_and_a_stop_ends_the_run(replayed):
    events = [{"time": 0.5, "target": [-60, 0]}, {"time": 1.5, "limits": {"velocity": 6}}]
    degrees = {"units": "deg", "limits": {"velocity": 60, "acceleration": 300, "jerk": 3000}}
    scenario = degrees | {"waypoints": [[0, 0], [60, 10], [0, 60], [9, 9]], "events": events}
    _, motion = replayed(scenario)
    assert np.degrees(motion(motion.duration)) == pytest.approx([-60, 0])
    assert np.degrees(motion(2, 1)[0]) == pytest.approx(-6)
    _, motion = replayed(scenario | {"events": [*events, {"time": 2, "stop": True}]})
    assert motion.duration == pytest.approx(2 + 2 * math.sqrt(6 / 3000), abs=1e-6)


def test_events_run_on_the_wall_clock_too(replayed):
    events = [{"time": 0.05, "speed": 0.5}, {"time": 0.2, "target": [0, 0.02]}]
    scenario = PLANE | {"waypoints": [[0, 0], [0.2, 0]], "events": events}
    _, motion = replayed(scenario, options=("--workers", 0, "--clock", "wall"))
    assert motion(motion.duration) == pytest.approx([0, 0.02])


def test_a_tracker_follows_a_moving_target_under_new_limits(replayed):
    events = [
        {"time": 0.1, "target": [0.2, 0.1], "velocity": [0.3, 0]},
        {"time": 0.15, "limits": {"velocity": 0.6, "jerk": 5}},
        {"time": 3, "stop": True},
    ]
    _, motion = replayed(PLANE | {"tracker": None, "waypoints": [[0, 0]], "events": events})
    assert motion(3) == pytest.approx([0.2 + 0.3 * 2.9, 0.1])


def test_check_refuses_a_motion_that_ends_elsewhere(cli):
    planned = cli("plan", "red-s-curve", "--out", "short.json")
    assert "`olocqs replay` acts on it" in planned.err
    assert cli("check", "red-s-curve", "short.json").status == 1


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"events": {"time": 1}}, "events must be a list"),
        ({"events": [{"speed": 0.5}]}, "event 1, time is missing"),
        ({"events": [{"time": 1, "sped": 0.5}]}, "did you mean 'speed'"),
        ({"events": [{"time": 1}]}, "event 1: nothing happens"),
        ({"events": [{"time": -1, "stop": True}]}, "event 1: time is -1"),
        ({"events": [{"time": 1, "speed": 50}]}, "event 1: speed is 50"),
        ({"events": [{"time": 1, "speed": 0}]}, "event 1: this pause never ends"),
        ({"events": [{"time": 2, "speed": 1}, {"time": 1, "stop": True}]}, "event 2: time is 1"),
        ({"events": [{"time": 1, "target": [1]}]}, "event 1: target has 1 value"),
        ({"events": [{"time": 1, "target": [1, 1], "velocity": [0, 0]}]}, "`tracker`"),
        ({"events": [{"time": 1, "limits": {"jerk": 0}}]}, "event 1: jerk limit of joint 1 is 0"),
        ({"tracker": {}, "path_speed": {}}, "not both"),
        ({"tracker": {}, "tolerance": 0.1}, "tolerance does not go with `tracker`"),
        ({"tracker": {}, "events": [{"time": 0, "speed": 1}]}, "event 1: a `tracker` takes"),
        (
            {"tracker": {}, "events": [{"time": 0, "target": [1, 1], "velocity": [0.1, 0]}]},
            "for ever",
        ),
        ({"path_speed": {"deceleration": -1}}, "path_speed, deceleration"),
        ({"path_speed": {}, "events": [{"time": 0, "target": [2, 1]}]}, "the same line"),
    ],
)
def test_mistakes_name_the_file_and_the_event(cli, tmp_path, extra, message):
    (tmp_path / "case.json").write_text(json.dumps(PLANE | {"waypoints": [[0, 0], [1, 0]]} | extra))
    outcome = cli("replay", "case.json", "--workers", 0)
    assert outcome.status == 2 and "case.json" in outcome.err and message in outcome.err


def test_a_tracker_takes_no_options_of_the_farm(cli):
    outcome = cli("replay", "jumping-target", "--workers", 2)
    assert outcome.status == 2 and "--workers" in outcome.err
