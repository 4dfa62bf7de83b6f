"""A tube, tool speed and least durations on line, judged from the samples."""

import numpy as np
import pytest

import olocqs
from olocqs.farm.log.reader import read_log

LIMITS = olocqs.Limits(velocity=[1, 1.5, 2], acceleration=4, jerk=40)
ARM = olocqs.load_robot("puma560", {"acceleration": 7, "jerk": 70, "torque": np.inf})
PATH = np.random.default_rng(2).uniform(-0.7, 0.7, (5, 6))
CYCLE = 0.005


def run(generator, cycles=5000):
    states = [generator.step()]
    while not states[-1].idle and len(states) < cycles:
        states.append(generator.step())
    return states


def distance(states, path):
    offsets = np.array([state.position for state in states])[:, None] - path[:-1]
    steps = np.diff(path, axis=0)
    shares = ((offsets * steps).sum(axis=2) / (steps**2).sum(axis=1)).clip(0, 1)
    return np.linalg.norm(offsets - shares[..., None] * steps, axis=2).min(axis=1).max()


def tool_speeds(states):
    tips = [ARM.forward(state.position).xyz for state in states]
    return np.linalg.norm(np.diff(tips, axis=0), axis=1) / CYCLE


def started(arm, path, **options):
    generator = olocqs.Generator(arm, path[0], CYCLE, background=False, **options)
    for row in path[1:]:
        generator.push(row)
    return generator


@pytest.mark.parametrize("cycles", [20, 150, 260])
def test_a_stop_and_a_new_target_keep_to_the_tube(cycles, tmp_path):
    path, target = PATH[:, :3], np.array([0.9, 0.9, -0.9])
    with started(LIMITS, path, tube=0.02, log=tmp_path / "run.jsonl") as generator:
        before = run(generator, cycles)
        for _ in range(5):
            generator.retarget(target)
            before.append(generator.step())
        after = run(generator)
    rest = min(range(len(after) - 20), key=lambda k: np.abs(after[k].velocity).max())
    assert after[rest].time < before[-1].time + 1.5
    assert distance(before + after[:rest], path) <= 0.02
    assert distance(after[rest:], np.array((after[rest].position, target))) <= 0.0201
    assert after[-1].position == pytest.approx(target)
    assert read_log(tmp_path / "run.jsonl").config.tube == 0.02


def test_a_least_duration_outlasts_replans_and_new_limits():
    generator = olocqs.Generator(LIMITS, PATH[0, :3], CYCLE, background=False)
    generator.push(PATH[1, :3], min_duration=3)
    states = run(generator, 100)
    generator.push(PATH[2, :3], min_duration=2.5)
    states += run(generator, 100)
    generator.limits = LIMITS.replace(acceleration=8)
    states += run(generator, 500)
    generator.push(PATH[3, :3])
    states += run(generator)
    first, second = (next(s.time for s in states if s.passed == count) for count in (1, 2))
    assert 3 - CYCLE <= first < 3.1
    assert 2.5 - CYCLE <= second - first < 2.6


@pytest.mark.parametrize("method", ["fastest", "corners"])
def test_every_command_keeps_the_tool_speed(method):
    room = {"deviation": 0.02} if method == "corners" else {}
    generator = started(ARM, PATH[:3], method=method, tool_speed=0.4, **room)
    states = run(generator, 150)
    generator.speed = 0.5
    states += run(generator, 100)
    generator.speed = 1
    states += run(generator, 100)
    generator.retarget(PATH[3])
    states += run(generator, 200)
    generator.stop()
    states += run(generator)
    assert 0.35 < tool_speeds(states).max() < 0.4001
    generator.push(PATH[4], tool_speed=0.1)
    assert 0.09 < tool_speeds(run(generator)).max() < 0.10002


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tube": -1}, "tube is -1; it must be finite and 0 or more"),
        ({"tube": [0.1, np.nan, 1, 1]}, "tube on the way to waypoint row 2 is nan"),
        ({"tube": [0.1, 0.1]}, "tube has 2 values, but 5 waypoint rows make 4 segments"),
        ({"tube": 0.1, "tolerance": 0.1}, "not both"),
        ({"tool_speed": 1}, "needs the arm's geometry"),
        ({"min_duration": "long"}, "min_duration must be numbers"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(olocqs.InputError, match=message):
        olocqs.plan(PATH[:, :3], LIMITS, **options)


def test_a_refused_push_changes_nothing():
    generator = olocqs.Generator(ARM, PATH[0], background=False)
    with pytest.raises(olocqs.InputError, match="tool_speed on the way to waypoint row 1 is 0"):
        generator.push(PATH[1], tool_speed=0)
    assert generator.step().idle
