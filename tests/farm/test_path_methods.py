"""Corners and blends through `Generator` and `olocqs replay`."""

import numpy as np
import pytest

import olocqs
from olocqs import Blend, Limits, Load, Partner, Pose, Via

SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]])
DOWN = [0, 1, 0, 0]
START = np.radians([-15, -45, 180, 0, 45, -15])
CYCLE = 0.004


def run(generator, until=np.inf):
    """`(steps, 3, dof)` positions, velocities and accelerations, and the last state."""
    states = []
    while True:
        state = generator.step()
        states.append(np.array([state.position, state.velocity, state.acceleration]))
        if state.idle or state.time >= until:
            return np.array(states), state


def generator_of(arm, start, **options):
    return olocqs.Generator(arm, start, CYCLE, background=False, **options)


@pytest.mark.parametrize("name", ["puma600-corners", "conveyor-blend"])
def test_a_replay_is_valid_and_as_quick_as_the_whole_plan(cli, tmp_path, name):
    (tmp_path / "free.yaml").write_text("check: 0")  # planning takes no time on the arm's clock
    replay = cli("replay", name, "--workers", 0, "--costs", "free.yaml", "--out", "out.json")
    assert replay.status == 0, replay.err
    assert cli("check", name, "out.json").status == 0
    whole = cli("plan", name, "--json").json["duration"]
    assert olocqs.Trajectory.load("out.json").duration == pytest.approx(whole, rel=0.01)


@pytest.mark.parametrize("jerk", [None, 20])
def test_each_pushed_corner_is_cut_by_its_own_deviation(jerk):
    limits = Limits(velocity=[1, 1], acceleration=2, jerk=jerk)
    with generator_of(limits, SQUARE[0], method="corners", deviation=0.05) as generator:
        generator.push(SQUARE[1])
        run(generator, until=0.3)
        generator.push(SQUARE[2], deviation=0.01)
        generator.push(SQUARE[3])
        states, last = run(generator)
    nearest = np.linalg.norm(states[:, :1] - SQUARE[1:], axis=2).min(axis=0)
    assert nearest == pytest.approx([0.05, 0.01, 0], abs=1e-3) and last.passed == 3


@pytest.mark.parametrize("jerk", [None, 20])
def test_a_stop_keeps_to_the_checked_path(jerk):
    limits = Limits(velocity=[1, 1], acceleration=2, jerk=jerk)
    for moment in np.arange(0.1, 2.6, 0.13):
        with generator_of(limits, SQUARE[0], method="corners", deviation=0.01) as generator:
            for point in SQUARE[1:]:
                generator.push(point)
            run(generator, until=moment)
            generator.stop()
            states, last = run(generator)
        x, y = states[:, 0].T
        assert np.abs([y, 1 - x, 1 - y]).min(axis=0).max() < 0.01, moment
        assert max(x.max(), y.max()) <= 1 + 1e-9 and np.abs(states[:, 2]).max() <= 2 + 1e-8
        assert last.time < moment + 1.4 and not last.velocity.any(), moment


@pytest.mark.parametrize("jerk", [None, 200])
def test_a_stop_on_a_dense_path_goes_round_its_corners(jerk):
    angles = np.linspace(0, np.pi, 80)
    arc = np.column_stack((np.cos(angles), np.sin(angles)))
    limits = Limits(velocity=[1, 1], acceleration=2, jerk=jerk)
    with generator_of(limits, arc[0], method="corners", deviation=0.01) as generator:
        for point in arc[1:]:
            generator.push(point)
        _, moving = run(generator, until=1.5)
        speed = np.linalg.norm(moving.velocity)
        generator.stop()
        states, last = run(generator)
    assert speed > 0.8 and last.time < 1.5 + 1.2
    assert np.linalg.norm(states[:, 0], axis=1) == pytest.approx(1, abs=3e-4)


@pytest.mark.parametrize("change", [{"speed": 0.5}, {"speed": 0.0}, {"velocity": 0.3}])
@pytest.mark.parametrize("wait", [0.05, 1.0])
def test_a_slowed_or_paused_arm_stops_on_its_path_and_can_go_on(change, wait):
    limits = Limits(velocity=[1, 1], acceleration=2, jerk=20)
    with generator_of(limits, SQUARE[0], method="corners", deviation=0.01) as generator:
        for point in 3 * SQUARE[1:]:
            generator.push(point)
        first, _ = run(generator, until=1.0)
        generator.speed = change.get("speed", 1.0)
        generator.limits = limits.replace(velocity=change.get("velocity", 1))
        slowing, _ = run(generator, until=1.0 + wait)
        generator.stop()
        stopping, stopped = run(generator, until=9.0)
        assert stopped.idle and stopped.time < 4.5 and stopped.position[0] < 2.5
        generator.speed = 1.0
        generator.push([0, 0])
        back, last = run(generator, until=stopped.time + 9)
    states = np.concatenate((first, slowing, stopping, back))
    assert last.idle and not last.position.any() and not states[:, :, 1].any()
    assert np.abs(np.diff(states[:, 1], axis=0)).max() <= 2 * CYCLE + 1e-9
    assert np.abs(np.diff(states[:, 2], axis=0)).max() <= 20 * CYCLE + 1e-9


def test_a_frame_keeps_the_generators_time_after_a_wait():
    robot = olocqs.load_robot("puma560", {"acceleration": 7, "jerk": 70})

    def belt(time):
        return Pose([0.6, -0.2 + 0.08 * time, -0.2], [0, 0, 0, 1])

    with generator_of(robot, START, method="blend", blend=Blend(speed=0.3)) as generator:
        for _ in range(300):
            generator.step()
        generator.push(Via(Pose([0, 0, 0], DOWN), frame=belt))
        generator.push(Via(Pose([0, 0, 0], DOWN), frame=belt, duration=2))
        _, state = run(generator, until=3.0)
    assert state.passed == 1
    assert robot.forward(state.position).xyz == pytest.approx(belt(state.time).xyz, abs=3e-6)


def test_a_retarget_keeps_both_grips_and_the_loads_force():
    robot = olocqs.load_robot("puma560", {"acceleration": 7, "jerk": 70})
    home = robot.forward(START).xyz
    base = Pose([*2 * home[:2], 0], [0, 0, 1, 0])
    partners = [Partner(robot, base=base, share=0.5)]
    blend = Blend(speed=0.2, load=Load(2, max_force=21), partners=partners)
    with generator_of(robot, np.tile(START, 2), method="blend", blend=blend) as generator:
        generator.push(Pose(home - np.array([0, 0, 0.35]), DOWN))
        before, _ = run(generator, until=0.4)
        generator.retarget(Pose(home + np.array([0, 0.1, 0]), DOWN))
        after, last = run(generator)
    q = np.concatenate((before, after))[:, 0]
    first, second = (np.array([robot.forward(row).xyz for row in rows]) for rows in np.hsplit(q, 2))
    assert second * (-1, -1, 1) + base.xyz == pytest.approx(first, abs=1e-5)
    forces = 2 * (np.diff(first, 2, axis=0) / CYCLE**2 + np.array([0, 0, 9.81]))
    assert np.linalg.norm(forces, axis=1).max() <= 21
    assert first[:, 2].min() > home[2] - 0.15 and last.passed == 1
    assert first[-1] == pytest.approx(home + np.array([0, 0.1, 0]))
