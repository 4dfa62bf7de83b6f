"""Soft limits bound the motion, and give way to a waypoint within the hard ones."""

import math
import warnings

import numpy as np
import pytest
from support.arms import from_axes, limb, load, load_with_notes, serial, write_urdf

import olocqs
from olocqs.farm.log.reader import read_log
from olocqs.scenarios.checking import scenario_faults
from olocqs.scenarios.events.followers import follow
from olocqs.scenarios.load import load_scenario

WIDE = '<limit lower="-2" upper="2" velocity="3"/>'
SOFT = '<safety_controller k_velocity="40" soft_lower_limit="-1" soft_upper_limit="1"/>'
RATES = {"acceleration": 4, "jerk": 50}
SWING = [[-0.9, 0], [0.99, 0.3], [0.99, 2], [-0.9, 1.9]]  # overshoots 1 if it may


def control(quantity, least, most, more=""):
    bounds = f'<param name="min">{least}</param><param name="max">\n {most} </param>{more}'
    command = f'<command_interface name="{quantity}">{bounds}</command_interface>'
    return f'<ros2_control name="a"><joint name="j1">{command}</joint></ros2_control>'


def reach(motion):
    return motion(np.linspace(0, motion.duration, 2000))[:, 0].max()


@pytest.fixture
def arm(tmp_path):
    parts = limb("j1", "base", "l1", more=WIDE + SOFT) + limb("j2", "l1", "l2", more=WIDE)
    return load(tmp_path, parts, RATES)


@pytest.mark.parametrize(
    ("inside", "beside", "entry", "expected"),
    [
        (SOFT, "", "", [-1, 1]),
        ('<safety_controller k_velocity="1" soft_upper_limit="9"/>', "", "", [-2, 2]),
        ('<safety_controller soft_lower_limit="0" soft_upper_limit="0"/>', "", "", [-2, 2]),
        ('<safety_controller soft_lower_limit="3" soft_upper_limit="4"/>', "", "", [-2, 2]),
        (SOFT, control("position", -1.5, 0.5), "", [-1, 0.5]),
        ("", control("position", "${-2*pi}", 1), "", [-2, 1]),
        ("", control("position", -1, 1, '<limits enable="false"/>'), "", [-2, 2]),
        ("", "", "has_soft_limits: true, soft_lower_limit: -0.5, k_position: 9", [-0.5, 2]),
        ("", "", "has_soft_limits: false, soft_lower_limit: -0.5", [-2, 2]),
        ("", "", "has_position_limits: false, min_position: -1, max_position: 3", [-1, 2]),
        ("", "", "has_position_limits: false, min_position: 0, max_position: 0", [-2, 2]),
        ("", "", "max_position: 3", [-2, 2]),
    ],
)
def test_each_source_narrows_the_range_but_refuses_no_waypoint(
    tmp_path, inside, beside, entry, expected
):
    (file := tmp_path / "limits.yaml").write_text(f"joint_limits: {{j1: {{{entry}}}}}")
    path = write_urdf(tmp_path, [*serial(1, more=WIDE + inside), beside])
    robot, notes = load_with_notes(path, [file, RATES])
    assert robot.limits.position.tolist() == [expected]
    assert ("ros2_control only with" in notes) == entry.endswith("max_position: 3")
    with warnings.catch_warnings(action="ignore"):
        assert reach(olocqs.plan([[-2], [2]], robot)) == pytest.approx(2)


def test_ros2_control_lowers_a_velocity_and_never_raises_it(tmp_path):
    for least, expected in ((-1, 1), (-9, 3)):
        parts = [*serial(1, more=WIDE), control("velocity", least, 9)]
        assert load(tmp_path, parts).limits.velocity == [expected]


def test_a_plan_keeps_them_or_goes_only_as_far_as_a_waypoint(arm):
    assert reach(olocqs.plan(SWING, arm.limits.replace(position=[-2, 2]))) > 1.01
    assert reach(olocqs.plan(SWING, arm)) <= 1 + 1e-8
    for limits in (arm, arm.limits.replace(velocity=2)):
        with pytest.warns(olocqs.OlocqsWarning, match=r"j1.*beyond a soft limit.*\[-2, 2\]"):
            assert reach(olocqs.plan(np.add(SWING, [0.3, 0]), limits)) <= 1.29 + 1e-8
    with pytest.raises(olocqs.InputError, match=r"2.1 is outside its range \[-2, 2\]"):
        olocqs.plan([[0, 0], [2.1, 0]], arm)


@pytest.mark.parametrize("rate", [{"start_velocity": [1, 0]}, {"end_velocity": [-1, 0]}])
def test_an_end_that_needs_room_beyond_them_plans(arm, rate):
    with pytest.warns(olocqs.OlocqsWarning, match="beyond a soft limit"):
        assert 1 < reach(olocqs.plan([[0.95, 0], [0.95, 1]], arm, **rate)) < 2


def test_a_range_given_outright_replaces_them(tmp_path, arm):
    path = tmp_path / "arm.urdf"
    assert load_with_notes(path, RATES | {"position": [-3, 3]})[0].limits.position.max() == 3
    with pytest.warns(olocqs.OlocqsWarning, match="beyond a soft limit"):
        olocqs.plan([[0, 0], [1.5, 0]], load_with_notes(path, arm.limits)[0])


@pytest.mark.parametrize("method", ["fastest", "blend"])
def test_a_pose_that_only_the_hard_range_reaches_plans(tmp_path, method):
    axes = [(axis, (0.1, 0, 0.3)) for axis in "zyyzyz"]
    parts = from_axes(axes, reach=1.5)
    parts[0] = parts[0].replace("</joint>", SOFT + "</joint>")
    robot, row = load(tmp_path, parts, RATES), [1.2, 0.4, 0.8, 0.2, 0.6, 0.1]
    with pytest.warns(olocqs.OlocqsWarning, match="beyond a soft limit"):
        motion = olocqs.plan([[0.9, *row[1:]], robot.forward(row)], robot, method=method)
    assert motion(motion.duration) == pytest.approx(row, abs=1e-4)


def test_a_generator_reaches_such_a_waypoint_and_its_log_replays(tmp_path, arm):
    log, rows = tmp_path / "run.jsonl", []
    with olocqs.Generator(arm, [0, 0], 0.01, background=False, log=log) as generator:
        generator.push([0.9, 0.5])
        rows += [generator.step().position for _ in range(20)]
        with pytest.warns(olocqs.OlocqsWarning, match="beyond a soft limit"):
            generator.push([1.5, 1])
        generator.push([1.5, 2])
        generator.limits = arm.limits.replace(velocity=2)
        while not (state := generator.step()).idle:
            rows.append(state.position)
    assert state.position.tolist() == [1.5, 2] and np.max(rows, axis=0)[0] <= 1.5 + 1e-8
    assert read_log(log).trajectory(99) == pytest.approx([1.5, 2])


def test_a_tracker_jogs_up_to_them_but_reaches_such_a_target(arm):
    tracker = olocqs.Tracker(arm.limits, [0, 0], 0.05)
    tracker.jog([1, 0])
    assert [tracker.step() for _ in range(60)][-1].position[0] == 1
    with pytest.warns(olocqs.OlocqsWarning, match="beyond a soft limit"):
        tracker.retarget([1.5, 0])
    assert [tracker.step() for _ in range(60)][-1].position[0] == 1.5


def test_a_mimic_joint_bounds_its_driver(tmp_path):
    own = '<limit lower="-1" upper="2" velocity="0.5" acceleration="3"/>'
    mimic = '<mimic joint="j1" multiplier="-2" offset="0.2"/>'
    parts = serial(1, more=WIDE) + limb("follower", "l1", "tool0", more=own + mimic)
    robot, notes = load_with_notes(write_urdf(tmp_path, parts), {"jerk": math.inf})
    assert robot.limits.position == pytest.approx(np.array([[-0.9, 0.6]]))
    assert (robot.limits.velocity, robot.limits.acceleration) == ([0.25], [1.5])
    assert "follower bounds j1" in notes
    (file := tmp_path / "limits.yaml").write_text("follower: {velocity: 4}\nj1: {velocity: 2.5}")
    assert load(tmp_path, parts, file).limits.velocity == [2]
    assert load(tmp_path, parts, {"velocity": 2.5}).limits.velocity == [2.5]


@pytest.mark.parametrize("mount", ["l1", "base"])
def test_a_mimic_range_is_hard_on_the_chain_and_soft_beside_it(tmp_path, mount):
    follows = '<limit lower="-1" upper="1"/><mimic joint="j1"/>'
    robot = load(tmp_path, serial(1, more=WIDE) + limb("follower", mount, "l2", more=follows))
    assert robot.limits.position.tolist() == [[-1, 1]]
    with pytest.raises(olocqs.InputError) if mount == "l1" else pytest.warns(match="soft limit"):
        olocqs.plan([[0], [1.5]], robot)


def test_a_mimic_range_that_leaves_no_room_is_ignored(tmp_path):
    limit = '<limit lower="0" upper="1" velocity="1"/>'
    follows = limit + '<mimic joint="j1" multiplier="-1"/>'
    parts = serial(1, more=limit) + limb("follower", "l1", "l2", more=follows)
    robot, notes = load_with_notes(write_urdf(tmp_path, parts), RATES)
    assert robot.limits.position.tolist() == [[0, 1]] and "leaves its driver none" in notes


@pytest.mark.parametrize(
    "keys",
    [
        "waypoints: [[0, 0], [0.5, 1]]\n"
        "events: [{time: 0.2, target: [1.5, 0]}, {time: 2, stop: true}]",
        "waypoints: [[0, 0], [1.5, 1]]\nstart_velocity: [0.5, 0]",
        "waypoints: [[0, 0]]\nstart_velocity: [0.5, 0]",
    ],
)
@pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")
def test_a_trackers_scenario_passes_its_own_check(tmp_path, arm, keys):
    (path := tmp_path / "move.yaml").write_text(
        f"robot: arm.urdf\nlimits: {RATES}\ntracker:\n{keys}"
    )
    scenario = load_scenario(path)
    motion = follow(scenario)[0]
    assert scenario_faults(scenario, motion) == []
    assert motion(0, 1)[0] == 0.5 * ("start_velocity" in keys)
