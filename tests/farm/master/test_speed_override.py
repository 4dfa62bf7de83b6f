"""`Generator.speed` and `Generator.limits`, judged from the samples that `step` gives."""

import contextlib
import threading
import time

import numpy as np
import pytest

import olocqs
from olocqs.dynamics.newton_euler import joint_torques
from olocqs.farm.log.reader import read_log
from olocqs.kinematics.robot import model_of
from olocqs.scenarios.load import load_scenario

CYCLE = 0.004
ARM = olocqs.Limits(velocity=[1, 2, 1.5], acceleration=[8, 5, 12], jerk=[90, 200, 60])
PATH = np.array([[0, 0, 0], [1, 0.5, -0.4], [1.5, -0.5, 0.3], [0.2, -1, 1], [-0.5, 0.4, 0.6]])


class Run:
    """A repeatable generator, and all the states that it has given."""

    def __init__(self, arm=ARM, rows=PATH, cycle=CYCLE, **options):
        self.generator = olocqs.Generator(arm, rows[0], cycle, background=False, **options)
        self.states, self.cycle = [self.generator.step()], cycle
        for row in rows[1:]:
            self.generator.push(row)

    def play(self, seconds):
        self.states += [self.generator.step() for _ in range(round(seconds / self.cycle))]
        return self.states[-1]

    def finish(self):
        while not self.play(self.cycle).idle:
            assert len(self.states) < 100_000
        return self.states[-1]

    def samples(self):
        rows = [(state.position, state.velocity, state.acceleration) for state in self.states]
        return np.array(rows).swapaxes(0, 1)

    def assert_within(self, limits, since=0):
        q, v, a = self.samples()[:, round(since / self.cycle) :]
        jerk = np.inf if limits.jerk is None else limits.jerk
        for values, bounds in (
            (np.r_[v, np.diff(q, axis=0) / self.cycle], limits.velocity),
            (np.r_[a, np.diff(v, axis=0) / self.cycle], limits.acceleration),
            (np.diff(a, axis=0) / self.cycle, jerk),
        ):
            assert np.abs(values / bounds).max() <= 1 + 1e-7
        drift = np.diff(q, axis=0) - self.cycle * (v[1:] + v[:-1]) / 2
        assert np.abs(drift / limits.acceleration).max() <= self.cycle**2


def distance_from_path(points, path):
    """The greatest distance of any point from the polyline through the rows of `path`."""
    starts, ways = path[:-1], np.diff(path, axis=0)
    lengths = np.maximum((ways**2).sum(axis=1), 1e-300)
    worst = 0
    for offsets in (point - starts for point in points):
        shares = np.clip((offsets * ways).sum(axis=1) / lengths, 0, 1)
        worst = max(worst, np.linalg.norm(offsets - shares[:, None] * ways, axis=1).min())
    return worst


def reversals(velocities):
    return [np.count_nonzero(np.diff(np.sign(v[np.abs(v) > 1e-7]))) for v in velocities.T]


@pytest.mark.parametrize("limits", [ARM, ARM.replace(jerk=None)], ids=["jerk", "no-jerk"])
@pytest.mark.parametrize("options", [{}, {"method": "corners", "deviation": 0.1}], ids=str)
def test_it_slows_pauses_and_resumes_on_the_same_path(limits, options):
    plain, run = Run(limits, cycle=0.001, **options), Run(limits, **options)
    plain.finish()
    run.play(0.4)
    run.generator.speed = 0.3
    run.play(2)
    run.generator.speed = 0
    paused, later = run.play(1), run.play(0.5)
    assert (paused.position == later.position).all() and not later.velocity.any()
    assert not later.idle and later.passed < 4 and run.generator.speed == 0
    run.generator.speed = 1
    last = run.finish()
    assert (last.position == PATH[-1]).all() and last.passed == 4
    assert distance_from_path(run.samples()[0, ::5], plain.samples()[0]) < 3e-6
    run.assert_within(limits)


def test_a_speed_that_is_set_at_rest_scales_the_whole_motion():
    plain, run = Run(), Run(cycle=2 * CYCLE)
    run.generator.speed = 0.5
    plain.finish(), run.finish()
    assert run.samples() == pytest.approx(plain.samples() * [[[1]], [[0.5]], [[0.25]]], abs=1e-9)


@pytest.mark.parametrize(("first", "second"), [(1, 0), (0, 1), (1, 0.5), (0.2, 0.9)])
def test_in_a_cruise_a_change_takes_near_the_least_time(first, second):
    run = Run(olocqs.Limits(velocity=1, acceleration=4, jerk=40), [[0], [10]], 0.001)
    run.play(1)
    run.generator.speed = first
    run.play(1)
    run.generator.speed = second
    began = run.states[-1].time
    while run.play(0.001).velocity[0] != pytest.approx(second, abs=1e-12):
        pass
    least = abs(second - first) / 4 + 4 / 40
    assert least - 1e-9 <= run.states[-1].time - began <= 1.15 * least


def test_torque_is_kept_where_it_binds():
    robot = olocqs.load_robot("puma560", limits={"velocity": 3, "acceleration": 60, "jerk": 900})
    rows = np.radians(
        [[10, 15, 45, 5, 10, 6], [90, -40, 150, 60, 30, 80], [-40, -90, 20, 0, -50, 0]]
    )
    run = Run(robot, rows, 0.001)
    for speed in (1, 0, 1, 0.4, 0.9, 0, 1):
        run.generator.speed = speed
        run.play(0.25)
    run.finish()
    torques = joint_torques(model_of(robot), *map(np.ascontiguousarray, run.samples()))
    assert 0.95 < np.abs(torques / robot.limits.torque).max() <= 1 + 1e-4
    run.assert_within(robot.limits)


def test_points_keep_arriving_under_a_thumbwheel():
    rng = np.random.default_rng(0)
    points, run = rng.uniform(-0.6, 0.6, (9, 3)), Run(rows=PATH[:1])
    pushed = 0
    while run.states[-1].passed < len(points):
        if pushed < min(run.states[-1].passed + 2, len(points)):
            run.generator.push(points[pushed])
            pushed += 1
        run.generator.speed = np.clip(0.5 + 0.7 * np.sin(2 * run.states[-1].time), 0, 1)
        run.play(5 * CYCLE)
    assert distance_from_path(points, run.samples()[0]) < 1e-4
    run.assert_within(ARM)


def test_while_paused_nothing_moves_the_arm_and_orders_are_kept():
    run = Run()
    run.play(0.5)
    run.generator.speed = 0
    paused = run.play(3).position
    run.generator.push([0, 0, 0])
    run.play(0.1)
    run.generator.retarget([-1, 0, 0])
    assert (run.play(0.5).position == pytest.approx(paused, abs=1e-12)) and not run.states[-1].idle
    run.generator.speed, resumed = 0.5, len(run.states)
    assert run.finish().position.tolist() == [-1, 0, 0]
    assert reversals(run.samples()[1, resumed:]) == [0, 0, 0]
    run.assert_within(ARM)


def test_a_stop_is_as_quick_at_any_speed_and_leaves_it_set():
    limits = olocqs.Limits(velocity=1, acceleration=4, jerk=40)
    run = Run(limits, [[0], [10]], 0.001)
    run.generator.speed = 0.5
    before = run.play(2)
    run.generator.stop()
    assert run.finish().time - before.time == pytest.approx(0.5 / 4 + 4 / 40, abs=0.0011)
    run.generator.push([5])
    assert run.play(2).velocity == pytest.approx([0.5])
    run.assert_within(limits)


@pytest.mark.parametrize("seconds", [0.05, 0.2, 0.6, 1.0, 1.15])
@pytest.mark.parametrize(
    "lower",
    [{"velocity": 0.1, "jerk": 10}, {"velocity": [0.5, 0.2, 1]}, {"acceleration": 1}, {"jerk": 3}],
    ids=str,
)
def test_lower_limits_reverse_no_joint_in_a_single_move(seconds, lower):
    run, limits = Run(rows=PATH[:2]), ARM.replace(**lower)
    run.play(seconds)
    run.generator.limits = limits
    run.play(1.5)
    assert (run.finish().position == PATH[1]).all() and run.generator.limits == limits
    assert reversals(run.samples()[1]) == [0, 0, 0]
    run.assert_within(ARM)
    run.assert_within(limits, since=seconds + 1)


@pytest.mark.parametrize("order", ["stop", "retarget", "push"])
@pytest.mark.parametrize("seconds", [0.08, 0.5, 1.1])
def test_an_order_right_after_lower_limits_keeps_the_old_ones_at_least(order, seconds):
    run = Run(rows=PATH[:2])
    run.play(seconds)
    run.generator.limits = ARM.replace(velocity=0.2, jerk=4)
    run.play(0.02)
    getattr(run.generator, order)(*([] if order == "stop" else [2 * PATH[1]]))
    run.finish()
    run.assert_within(ARM)
    assert order == "push" or reversals(run.samples()[1]) == [0, 0, 0]


def test_a_lower_speed_limit_is_reached_in_the_least_time_and_a_higher_one_is_used():
    limits = olocqs.Limits(velocity=1, acceleration=4, jerk=10)
    run = Run(limits, [[0], [10]], 0.001)
    run.play(2)
    run.generator.limits = limits.replace(velocity=0.1)
    assert run.play(2 * np.sqrt(0.9 / 10) + 0.001).velocity == pytest.approx([0.1])
    run.generator.limits = limits.replace(velocity=2)
    assert run.play(1).velocity == pytest.approx([2])


@pytest.mark.parametrize("options", [{}, {"method": "corners", "deviation": 0.1}], ids=str)
@pytest.mark.parametrize("seconds", [0.3, 1.1, 1.9])
def test_lower_limits_add_no_reversal_to_a_path(seconds, options):
    plain, run, limits = Run(**options), Run(**options), ARM.replace(velocity=0.5, jerk=20)
    plain.finish()
    run.play(seconds)
    run.generator.limits = limits
    assert run.finish().passed == 4
    assert np.less_equal(reversals(run.samples()[1]), reversals(plain.samples()[1])).all()
    run.generator.push(PATH[0])
    run.finish()
    run.assert_within(ARM)
    run.assert_within(limits, since=seconds + 2)


@pytest.mark.parametrize("seed", range(6))
def test_any_mix_of_orders_is_smooth_and_its_log_gives_the_same_motion(seed, tmp_path):
    rng = np.random.default_rng(seed)
    limits = ARM.replace(jerk=None) if seed % 3 == 0 else ARM
    run = Run(limits, PATH[:1], log=tmp_path / "run.jsonl")
    generator = run.generator
    for order in rng.choice(
        ["push", "speed", "retarget", "stop", "limits"], 30, p=[0.3, 0.4, 0.1, 0.1, 0.1]
    ):
        if order == "speed":
            generator.speed = rng.choice([0, 1, rng.random()])
        elif order == "limits":
            generator.limits = limits.replace(velocity=limits.velocity * rng.uniform(0.3, 1))
        elif order == "stop":
            generator.stop()
        else:
            getattr(generator, order)(rng.uniform(-0.3, 0.3, 3))
        run.play(rng.uniform(0, 0.3))
    generator.speed = seed % 2
    run.finish() if generator.speed else run.play(10)
    generator.close()
    run.assert_within(limits)
    logged = read_log(tmp_path / "run.jsonl").trajectory
    assert logged([state.time for state in run.states]) == pytest.approx(run.samples()[0], abs=1e-9)


def test_the_speed_may_be_set_from_another_thread_while_the_loop_runs():
    run, rng = Run(rows=PATH[:1]), np.random.default_rng(0)
    with olocqs.Generator(ARM, PATH[0], CYCLE) as run.generator:

        def operate():
            for row in PATH[1:]:
                run.generator.push(row)
                for _ in range(5):
                    run.generator.speed = rng.choice([0, rng.random()])
                    time.sleep(0.005)
            run.generator.speed = 1

        operator = threading.Thread(target=operate)
        operator.start()
        while operator.is_alive() or not run.play(CYCLE).idle:
            run.play(CYCLE)
            time.sleep(0.0002)
    assert run.states[-1].passed == 4
    run.assert_within(ARM)


def test_bad_values_are_refused_and_change_nothing():
    generator = Run().generator
    for name, value, message in (
        ("speed", 1.5, "speed is 1.5; it must be from 0 to 1"),
        ("speed", float("nan"), "speed must be one number"),
        ("limits", olocqs.Limits(velocity=[1], acceleration=1), "for 1 joints"),
        ("limits", {"velocity": 1}, "must be olocqs.Limits"),
        ("limits", ARM.replace(position=[[-9, 9]] * 3), "position limits cannot change"),
        ("limits", ARM.replace(torque=9), "dynamics"),
    ):
        with pytest.raises(olocqs.InputError, match=message):
            setattr(generator, name, value)
    assert (generator.speed, generator.limits) == (1, ARM)


PENDULUM = """<robot name="pendulum"><link name="base"/>
<link name="rod"><inertial><origin xyz="0 0 -1"/><mass value="1"/>
<inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0"/></inertial></link>
<joint name="hinge" type="revolute"><parent link="base"/><child link="rod"/><axis xyz="0 1 0"/>
<limit lower="-4" upper="4" velocity="5" effort="9.6"/></joint></robot>"""


@pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")
@pytest.mark.parametrize("seconds", [0, 1, 2.2])
def test_a_swing_that_cannot_be_held_is_not_slowed_beyond_its_torque(seconds, tmp_path):
    (tmp_path / "pendulum.urdf").write_text(PENDULUM)
    robot = olocqs.load_robot(tmp_path / "pendulum.urdf", limits={"acceleration": 0.5, "jerk": 50})
    run = Run(robot, [[0], [2.0]])
    run.play(seconds)
    with contextlib.suppress(olocqs.PlanningError):
        run.generator.speed = 0.05
    assert run.finish().position == [2.0]
    q, _, a = run.samples()
    assert np.abs(a + 9.81 * np.sin(q)).max() <= 9.6 * (1 + 1e-4)


def test_it_says_when_a_plan_leaves_no_room_to_slow_down():
    case = load_scenario("puma560")
    run = Run(case.robot, case.waypoints, 0.01)
    run.play(1)
    with pytest.warns(olocqs.OlocqsWarning, match="already runs at its limits"):
        run.generator.speed = 0


def test_a_speed_that_is_refused_in_the_background_is_reported_and_planning_goes_on(tmp_path):
    (tmp_path / "pendulum.urdf").write_text(PENDULUM)
    robot = olocqs.load_robot(tmp_path / "pendulum.urdf", limits={"acceleration": 0.5, "jerk": 50})
    until = time.monotonic() + 120
    with olocqs.Generator(robot, [0], 0.01) as generator:
        generator.retarget([2.0])
        with pytest.warns(olocqs.OlocqsWarning, match="goes on as it was") as said:
            generator.speed = 0.05
            while not said and time.monotonic() < until:
                time.sleep(0.001)
        assert generator.speed == 1
        with pytest.raises(olocqs.PlanningError, match="gravity"):
            generator.push([2.2])
        generator.push([2.2])
        while not (state := generator.step()).idle:
            assert time.monotonic() < until
    assert state.position == [2.2]


@pytest.fixture
def strong_pendulum(tmp_path):
    (tmp_path / "pendulum.urdf").write_text(PENDULUM)
    limits = {"acceleration": 0.5, "jerk": 50, "torque": 12}
    return olocqs.load_robot(tmp_path / "pendulum.urdf", limits=limits)


def test_torque_limits_that_cannot_hold_a_point_ahead_are_refused(strong_pendulum):
    limits = strong_pendulum.limits
    run = Run(strong_pendulum, [[0], [1.5], [0.1]])
    with pytest.raises(olocqs.InputError, match=r"waypoint row 1, .* against gravity"):
        run.generator.limits = limits.replace(torque=5)
    assert run.generator.limits == limits
    assert run.finish().position == [0.1]


def test_it_says_when_the_way_between_points_breaks_new_torque_limits(strong_pendulum):
    run = Run(strong_pendulum, [[0], [3.0]])
    run.play(1)
    with pytest.warns(olocqs.OlocqsWarning, match="keeps the former ones"):
        run.generator.limits = strong_pendulum.limits.replace(torque=5)
    assert run.finish().position == [3.0]


def test_a_first_jerk_limit_applies_to_the_motion_under_way():
    limits = olocqs.Limits(velocity=[1, 1], acceleration=2)
    run = Run(limits, [[0, 0], [3, 2]], 0.01)
    run.play(1)
    run.generator.limits = limits.replace(jerk=20)
    assert np.array_equal(run.finish().position, [3, 2])
    assert np.abs(np.diff(run.samples()[2][101:], axis=0)).max() <= 20 * 0.01 * (1 + 1e-6)


def test_a_motion_that_cannot_take_a_first_jerk_limit_says_so_and_can_still_pause():
    limits = olocqs.Limits(velocity=[1, 1], acceleration=2)
    with olocqs.Generator(limits, [0, 0], 0.01, method="corners", background=False) as generator:
        generator.push([3, 2])
        generator.push([0, 2])
        for _ in range(330):
            generator.step()
        with pytest.warns(olocqs.OlocqsWarning, match="keeps the former ones"):
            generator.limits = limits.replace(jerk=20)
        generator.speed = 0
        state = [generator.step() for _ in range(200)][-1]
    assert not state.velocity.any() and not state.idle
