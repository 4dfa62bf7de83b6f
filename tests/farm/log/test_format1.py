"""Logs of format 1 open whatever has become of the planners."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import olocqs
from olocqs.farm.log.reader import read_log
from olocqs.farm.log.schema import digest
from olocqs.planners.registry import method_named
from olocqs.trajectory.trajectory import to_arrays

GOLDEN = Path(__file__).with_name("golden")
MOTIONS = json.loads((GOLDEN / "motions.json").read_text())
# The loosest velocity, acceleration and jerk limits of the runs on two joints.
LIMITS = {"raised": (3, 8, 30)}
USUAL_LIMITS = ([1.5, 1.2], 4, 30)


def lines_of(name):
    return list(map(json.loads, (GOLDEN / f"format-1-{name}.jsonl").read_text().splitlines()))


def saved(lines, folder):
    path = folder / "run.jsonl"
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return path


def with_other_digests(name, folder):
    lines = lines_of(name)
    return saved([line | {"digest": "0"} if "merged" in line else line for line in lines], folder)


def assert_like_the_run(name, trajectory):
    logged = MOTIONS[name]
    times = np.array(logged["waypoint_times"])
    if name == "speed":  # today's search finds a quicker last plan than the release did
        assert trajectory.duration < 1.02 * logged["duration"]
        assert (trajectory.waypoint_times < times + 0.1).all()
        np.testing.assert_allclose(trajectory.waypoint_times[:3], times[:3], atol=0.1)
        assert not trajectory(np.linspace(2.6, 3.0, 9), 1).any()  # its pause
    else:
        assert trajectory.duration == pytest.approx(logged["duration"], rel=0.02)
        np.testing.assert_allclose(trajectory.waypoint_times, times, atol=0.1)
    np.testing.assert_allclose(trajectory(np.inf), logged["samples"][-1], atol=1e-9)
    if name != "corners":
        times = np.linspace(0, trajectory.duration, 20001)
        for order, limit in enumerate(LIMITS.get(name, USUAL_LIMITS)):
            rates = np.diff(trajectory(times, order), axis=0) / times[1]
            assert np.all(np.abs(rates) <= np.array(limit) * (1 + 1e-6))
        points = [line["row"] for line in lines_of(name) if line["event"] == "point"]
        for position in trajectory(trajectory.waypoint_times[1:-1]):
            assert np.abs(points - position).max(axis=1).min() < 1e-8


@pytest.mark.parametrize("name", MOTIONS)
def test_a_released_log_gives_its_motion_or_says_that_it_is_another(name):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        run = read_log(GOLDEN / f"format-1-{name}.jsonl")
    assert_like_the_run(name, run.trajectory)
    assert len(notes) == (not run.exact)
    if run.exact:
        samples = run.trajectory(np.linspace(0, run.trajectory.duration, 5))
        np.testing.assert_allclose(samples, MOTIONS[name]["samples"], atol=1e-12)


def test_a_recipe_that_comes_out_the_same_gives_the_exact_motion(tmp_path):
    lines = lines_of("path")
    lines = lines[: next(k for k, line in enumerate(lines) if "merged" in line) + 1]
    rows = [[0, 0], *(point["row"] for point in lines[-1]["points"])]
    with olocqs.Generator(
        olocqs.Limits(velocity=[1.5, 1.2], acceleration=4, jerk=30), rows[0], background=False,
        log=tmp_path / "today.jsonl",
    ) as generator:  # fmt: skip
        generator.push(rows[1])
    today = read_log(tmp_path / "today.jsonl").trajectory
    points = lines[-1]["points"][:1]
    lines[-1] |= {"points": points, "merged": None, "digest": digest(*to_arrays(today))}
    run = read_log(saved(lines, tmp_path))
    assert run.exact and np.array_equal(run.trajectory.coefficients, today.coefficients)


def read_with_another_planner(name, fraction, tmp_path, monkeypatch):
    """It keeps to a `fraction` of the acceleration limits, so it meets no logged state."""
    method = method_named(lines_of(name)[1]["method"])
    solve = method.solve

    def gentler(request):
        problem = request.problem
        if np.any(np.abs(problem.boundary[1]) > fraction * problem.limits.acceleration):
            return solve(request)
        limits = problem.limits.replace(acceleration=fraction * problem.limits.acceleration)
        return solve(request._replace(problem=problem._replace(limits=limits)))

    monkeypatch.setattr(method, "solve", gentler)
    with pytest.warns(olocqs.OlocqsWarning, match="planned again"):
        run = read_log(with_other_digests(name, tmp_path))
    assert not run.exact
    return run.trajectory


@pytest.mark.parametrize("name", MOTIONS)
@pytest.mark.parametrize("fraction", [1.0, 0.995, 0.98])
def test_another_planner_gives_a_like_motion_with_a_note(name, fraction, tmp_path, monkeypatch):
    assert_like_the_run(name, read_with_another_planner(name, fraction, tmp_path, monkeypatch))


def test_a_stop_whose_first_state_is_out_of_reach_costs_no_detour(tmp_path, monkeypatch):
    """In this run a stop comes 60 ms after a plan that took over at full acceleration."""
    trajectory = read_with_another_planner("hasty", 0.99, tmp_path, monkeypatch)
    assert trajectory.duration == pytest.approx(5.6004, rel=0.02)
    np.testing.assert_allclose(
        trajectory(np.inf), [0.700036936, 0.077920562, -0.749612558], atol=1e-8
    )


def test_plans_that_workers_had_a_part_in_need_no_planner(monkeypatch):
    for name in ("solve", "search"):
        monkeypatch.setattr(method_named("fastest"), name, None)
    run = read_log(GOLDEN / "format-1-workers.jsonl")
    assert run.exact and run.trajectory.duration == pytest.approx(3.2467174537863412, abs=1e-12)


def test_the_command_says_that_a_log_was_planned_again(cli, tmp_path):
    status, out, err = cli("replay", with_other_digests("stop", tmp_path))
    assert status == 0 and "planned again" in err and "exactly" not in out


@pytest.mark.parametrize(
    "damage",
    [
        lambda recipe, _: recipe["points"][0]["row"].reverse(),
        lambda recipe, _: recipe.pop("points"),
        lambda recipe, _: recipe.update(parent=77),
        lambda _, stop: stop["trajectory"]["coefficients"][0][0].append(1),
        lambda _, stop: stop["trajectory"]["breakpoints"].__setitem__(-1, 9.0),
    ],
)
def test_damage_is_not_taken_for_another_planner(damage, tmp_path):
    lines = lines_of("stop")
    damage(*[line for line in lines if line["event"] == "commit"][-2:])
    with pytest.raises(olocqs.InputError, match=r"line \d+: this line of the log is damaged"):
        read_log(saved(lines, tmp_path))
