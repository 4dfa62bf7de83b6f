"""Replays on the simulated clock with cost tables, so that no result depends on the machine."""

import dataclasses
import itertools

import numpy as np
import pytest
from support.improving import leave_all_to_improvement

import olocqs
from olocqs.farm.stopwatch import Stopwatch
from olocqs.farm.workers import InProcessFarm
from olocqs.kinematics.robot import with_limits
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.replay import replay
from olocqs.scenarios.scenario import Scenario

STOPPING = 24.915  # Ruckig, on the PUMA case
LIMITS = olocqs.Limits(velocity=[1, 2], acceleration=3, jerk=20, position=[[-2, 2]] * 2)


@pytest.fixture(scope="module")
def puma():
    return load_scenario("puma560")


@pytest.fixture(scope="module")
def laptop(puma):
    """A table of about what a laptop measures, for every kind of task in the default method."""
    phases = [phase for replan in replay(puma, costs={}).replans for phase in replan.phases]
    units = {task.kind: 2e-5 for phase in phases for task in phase.tasks}
    return units | {"prepare": 2e-5, "check": 2e-5, "id": 2e-8}


def small(waypoints, **options):
    return Scenario("small", LIMITS, None, np.array(waypoints, float), options=options)


def test_puma_with_one_point_of_look_ahead(puma, laptop):
    run = replay(puma, costs=laptop)
    assert run.trajectory.duration <= 16.45
    assert run.missed == 0 and not any(row.pruned for row in run.segments)
    assert run.stop_at_each == pytest.approx(STOPPING, abs=1e-3)
    assert 0 < run.use["torque"].max() < 1


def test_more_look_ahead_is_faster(puma):
    none, one, two, every = (replay(puma, costs={}, look_ahead=n).trajectory for n in (0, 1, 2, 7))
    assert none.duration == pytest.approx(STOPPING, abs=1e-3)
    assert none.duration > one.duration > two.duration > every.duration
    assert every.duration <= 16.064


@pytest.mark.parametrize("look_ahead", [1, 2])
def test_no_plan_uses_a_point_before_it_is_revealed(puma, laptop, look_ahead):
    moved = puma.waypoints.copy()
    moved[5] += 0.2
    other = dataclasses.replace(puma, waypoints=moved)
    first, second = (replay(case, costs=laptop, look_ahead=look_ahead) for case in (puma, other))
    revealed = first.trajectory.waypoint_times[4 - look_ahead]
    assert first.revealed[4] == pytest.approx(revealed)
    before, after = np.linspace(0, revealed, 500), revealed + 3
    assert np.array_equal(first.trajectory(before), second.trajectory(before))
    assert not np.allclose(first.trajectory(after), second.trajectory(after))


def test_slow_planning_degrades_gradually_toward_stopping(puma, laptop):
    """`replay` itself raises unless the whole motion passes the checks."""
    runs = [replay(puma, costs=laptop, slowdown=2.0**power) for power in range(22)]
    durations = [run.trajectory.duration for run in runs]
    first_plan = runs[-1].replans[0].t_exec
    assert first_plan > 100 * max(row.t_travel or 0 for row in runs[-1].segments)
    assert durations[0] <= 16.45 and max(durations) < STOPPING
    slowest = runs[-1].trajectory  # only the plan made before the arm set off passes a point
    assert np.allclose(slowest(slowest.waypoint_times[2:], 1), 0)
    assert all(-0.5 < later - earlier < 4.5 for earlier, later in itertools.pairwise(durations))
    assert sum(16.6 < duration < 22 for duration in durations) >= 3
    assert any("phases" in row.pruned for run in runs for row in run.segments)
    assert not any(run.missed for run in runs)


@pytest.mark.parametrize("slowdown", [1e2, 1e4, 1e6])
def test_measured_planning_may_be_slowed_at_will(puma, slowdown):
    run = replay(puma, slowdown=slowdown)
    assert np.allclose(run.trajectory(run.trajectory.waypoint_times), puma.waypoints)


def test_a_missed_deadline_costs_only_time(puma, monkeypatch):
    charge, stalls = Stopwatch.charge, itertools.count()

    def stalling(watch, kind, size, since):
        charge(watch, kind, size, since)
        if kind == "check" and next(stalls) % 3 == 0:
            watch.settle(watch.now(), 0.3)

    monkeypatch.setattr(Stopwatch, "charge", stalling)
    run = replay(puma, costs={})
    assert run.missed > 0
    assert 16.45 < run.trajectory.duration < STOPPING


def test_the_papers_costs_thin_inverse_dynamics_and_miss_nothing(cli):
    result = cli(
        "replay", "puma560", "--method", "olocqs1988", "--workers", 0, "--costs", "table4", "--json"
    ).json
    assert result["missed_deadlines"] == 0
    assert "ID rate" in result["segments"][2]["pruned"]


def test_any_number_of_workers_gives_the_same_motion(puma):
    alone, shared = (replay(puma, costs={}, farm=InProcessFarm(n)) for n in (0, 4))
    assert max(row.workers for row in shared.segments) > 0
    assert np.array_equal(alone.trajectory.coefficients, shared.trajectory.coefficients)


@pytest.mark.parametrize("seed", range(6))
def test_the_overshoot_bound_holds_across_late_splices(seed, laptop):
    rows = np.random.default_rng(seed).uniform(-1, 1, (12, 2))
    trajectory = replay(small(rows, overshoot=0.02), costs=laptop, slowdown=100).trajectory
    for k, (since, until) in enumerate(itertools.pairwise(trajectory.waypoint_times)):
        q = trajectory(np.linspace(since, until, 200))
        assert np.all(np.abs(q - np.clip(q, *np.sort(rows[k : k + 2], axis=0))) <= 0.02 + 1e-8)


def test_a_moving_start_a_lone_point_and_a_moving_end():
    moving = replay(small([[0, 0], [1, 1], [0, 1]], start_velocity=[0.5, -1]), costs={})
    assert moving.trajectory(0, 1) == pytest.approx([0.5, -1])
    assert replay(small([[1, 1]]), costs={}).trajectory.duration == 0
    with pytest.raises(olocqs.InputError, match="moving end"):
        replay(small([[0, 0], [1, 1]], end_velocity=[0.5, 0]))


@pytest.mark.parametrize("late", np.arange(0.005, 0.1, 0.01).round(3).tolist())
def test_a_splice_that_is_a_little_later_costs_the_puma_little(late):
    run = replay(load_scenario("puma560"), costs={"dispatch": late / 5})
    assert run.trajectory.duration <= 16.6


def test_the_wall_clock():
    rows = [[0, 0], [0.02, 0.01], [0.03, -0.02], [0.05, 0], [0, 0]]
    run = replay(small(rows), clock="wall")
    times = run.trajectory.waypoint_times
    assert np.allclose(run.trajectory(times), rows)
    assert np.all(np.array(run.revealed[2:]) >= times[1:-2] - 1e-9)


def test_the_command_prints_a_row_per_segment(cli):
    status, out, _ = cli("replay", "puma560", "--workers", 0)
    lines = out.splitlines()
    assert status == 0
    assert lines[2].split() == [
        "segment",
        "t_travel",
        "t_exec",
        "slack",
        "phases",
        "pruned",
        "workers",
    ]
    assert [line.split()[0] for line in lines[3:11]] == ["start", *"1234567"]
    assert "24.915 s when stopping at every point" in out and "torque" in out


def test_the_command_and_its_log_show_each_improvement(cli, tmp_path, monkeypatch):
    leave_all_to_improvement(monkeypatch)
    (tmp_path / "costs.yaml").write_text("timing 1: 0.001\n")
    command = ("replay", "puma560", "--workers", 0, "--costs", "costs.yaml")
    result, out = cli(*command, "--log", "a.jsonl", "--json").json, cli(*command).out
    found = result["improvements"]
    assert [(one["point"], one["ran_on"]) for one in found] == [
        (point, [-1]) for point in (0, 2, 3, 4, 5, 6)
    ]
    assert f"6 improvements gained {STOPPING - result['duration']:.3f} s" in out
    assert all(f"master  {one['gain']:.3f} s" in out for one in found)
    assert cli("replay", "a.jsonl", "--json").json["improvements"] == found


@pytest.mark.parametrize(
    "arguments",
    [["puma560", "--slowdown", 500], ["puma600-corners"], ["conveyor-blend"]],
    ids=lambda arguments: arguments[0],
)
def test_a_log_gives_the_same_trajectory_exactly(cli, tmp_path, arguments):
    assert (
        cli("replay", *arguments, "--workers", 0, "--log", "a.jsonl", "--out", "a.json").status == 0
    )
    assert cli("replay", "a.jsonl", "--out", "b.json").status == 0
    assert (tmp_path / "a.json").read_text() == (tmp_path / "b.json").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--look-ahead", -1], "look-ahead is -1"),
        (["--clock", "sundial"], "sim or wall"),
        (["--slowdown", 0], "slowdown is 0"),
        (["--costs", "missing.yaml"], "missing.yaml"),
        (["--log", "nowhere/run.jsonl"], "no folder nowhere"),
    ],
)
def test_bad_flags_exit_with_2(cli, arguments, message):
    status, _, err = cli("replay", "puma560", "--workers", 0, *arguments)
    assert status == 2 and message in err


TORQUE_COSTS = {"collocation": 4e-5, "restoration": 1e-4, "check": 5e-4, "message": 1e-3}


@pytest.fixture(scope="module")
def weak_puma():
    """Short moves with half of the waist's torque, which then binds nearly throughout."""
    case = load_scenario("puma560-torque")
    limits = case.limits.replace(torque=case.limits.torque * [0.5, 1, 1, 1, 1, 1])
    rows = case.waypoints[0] + 0.25 * (case.waypoints[:6] - case.waypoints[0])
    return dataclasses.replace(
        case, limits=limits, robot=with_limits(case.robot, limits), waypoints=rows
    )


@pytest.mark.parametrize("workers", [0, 2])
def test_under_torque_on_line_is_near_off_line(weak_puma, workers):
    run = replay(weak_puma, costs=TORQUE_COSTS, farm=InProcessFarm(workers))
    off_line = olocqs.plan(weak_puma.waypoints, weak_puma.robot).duration
    assert run.trajectory.duration < min(1.1 * off_line, run.stop_at_each)
    assert run.use["torque"].max() > 0.98 and not run.missed
    ran_on = {worker for one in run.improvements if one.gain for worker in one.ran_on}
    assert ran_on == (set(range(workers)) or {-1})


def test_a_second_workers_finer_mesh_does_not_double_with_each_point(weak_puma):
    case = dataclasses.replace(weak_puma, waypoints=np.tile(weak_puma.waypoints, (2, 1)))

    def largest_task(workers):
        run = replay(
            case, costs=TORQUE_COSTS, slowdown=0.1, look_ahead=3, farm=InProcessFarm(workers)
        )
        phases = (phase for one in run.replans for phase in one.phases)
        return max(task.size for phase in phases for task in phase.tasks)

    assert 1 < largest_task(2) / largest_task(1) < 3


def test_under_torque_no_look_ahead_costs_only_the_wait_for_each_plan(weak_puma):
    run = replay(weak_puma, costs=TORQUE_COSTS, look_ahead=0)
    planning = sum(replan.t_exec for replan in run.replans if replan.time > 0)
    assert run.trajectory.duration <= run.stop_at_each + planning
