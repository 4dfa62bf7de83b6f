"""The blend method, judged by forward kinematics of what it returns."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.spatial.transform import Rotation, Slerp

import olocqs
from olocqs import Blend, InputError, Load, Partner, PlanningError, Pose, Via
from olocqs.dynamics.newton_euler import joint_torques
from olocqs.kinematics.forward import frame_and_jacobian
from olocqs.kinematics.model import Body, Drive, build_model
from olocqs.kinematics.pose_array import IDENTITY
from olocqs.kinematics.puma560 import link_frame
from olocqs.kinematics.robot import model_of
from olocqs.planners.blend.transition import blended
from olocqs.trajectory.checker import peak_use

DOWN, UPRIGHT = [0, 1, 0, 0], [0, 0, 0, 1]
START = np.radians([-15, -45, 180, 0, 45, -15])
NEAR = 3e-6  # [m and rad]


def puma(**limits):
    return olocqs.load_robot("puma560", {"acceleration": 7.0, "jerk": 70.0} | limits)


HOME = puma().forward(START).xyz
CORNER, END = HOME + np.array([0, 0, -0.25]), HOME + np.array([0, 0.3, -0.25])
ELL = [START, Pose(CORNER, DOWN), Pose(END, DOWN)]


def blend(path, robot, **settings):
    return olocqs.plan(path, robot, method="blend", blend=Blend(**settings))


def tip(robot, trajectory, times):
    return np.array([robot.forward(q[: robot.dof]).xyz for q in trajectory(times)])


def throughout(trajectory, count=400):
    return np.linspace(0, trajectory.duration, count)


@pytest.mark.parametrize("order", [1, 2])
def test_the_blend_is_the_papers_with_its_integral_mended(order):
    s, preview, compensation = np.linspace(0, 1, 11), 0.3, 0.6
    bump = Polynomial([0, 1, -1])
    alpha = (bump**order).integ() / (bump**order).integ()(1)
    beta = abs(alpha.coef[-1]) * bump ** (order + 1)
    first, second = np.tile(IDENTITY, (2, 11, 1))
    second[:, 0] = s - preview
    wanted = alpha(s) * (s - preview) + compensation * beta(s)
    assert blended(first, second, s, preview, compensation, order)[:, 0] == pytest.approx(wanted)


@pytest.mark.parametrize("jerk", [np.inf, 70])
@pytest.mark.parametrize("preview", [0, 0.5, 0.8, 1])
def test_no_compensation_passes_through_the_via(jerk, preview):
    robot = puma(jerk=jerk)
    trajectory = blend(ELL, robot, speed=0.3, preview=preview, compensation=0)
    at_via = trajectory.waypoint_times[1]
    assert tip(robot, trajectory, [at_via])[0] == pytest.approx(CORNER, abs=NEAR)
    assert np.abs(trajectory(at_via, 1)).max() > 0.1
    assert 0.9 < peak_use(trajectory, robot.limits).max() <= 1


@pytest.mark.parametrize(
    ("jerk", "shape"), [(np.inf, lambda s: s**2 / 2), (70, lambda s: s**3 - s**4 / 2)]
)
def test_the_default_is_the_ordinary_symmetric_blend(jerk, shape):
    """A parabola, or the quartic under a jerk limit, whose depth at the via gives its length."""
    robot, speed = puma(jerk=jerk), 0.3
    trajectory = blend(ELL, robot, speed=speed, preview=0.5, compensation=1)
    at_via = trajectory.waypoint_times[1]
    length = (tip(robot, trajectory, [at_via])[0] - CORNER)[1] / (speed * shape(0.5))
    s = np.linspace(0, 1, 21)[:, None]
    before, after = speed * np.array([[0, 0, -1], [0, 1, 0]])
    wanted = CORNER + length * (before * (s - 0.5) + (after - before) * shape(s))
    assert length > 0.05
    found = tip(robot, trajectory, at_via + length * (s[:, 0] - 0.5))
    assert found == pytest.approx(wanted, abs=NEAR)


def test_the_preview_chooses_the_side_of_the_via_that_is_kept_straight():
    robot = puma()
    late, early = (blend(ELL, robot, speed=0.3, preview=preview) for preview in (0, 1))
    approach = tip(robot, late, np.linspace(0, late.waypoint_times[1], 50))
    departure = tip(robot, early, np.linspace(*early.waypoint_times[1:], 50))
    assert np.abs(approach - CORNER)[:, :2].max() < NEAR
    assert np.abs(departure - CORNER)[:, [0, 2]].max() < NEAR


def test_the_tip_turns_by_slerp_and_the_shorter_way():
    robot, first = puma(), Rotation.from_quat(DOWN)
    last = first * Rotation.from_rotvec([0.2, -0.3, 0.9])
    trajectory = blend([START, Pose(END, -last.as_quat())], robot, turn_rate=0.5)
    times = np.linspace(0.2, 0.8, 13) * trajectory.duration
    poses = [robot.forward(q) for q in trajectory(times)]
    progress = [np.linalg.norm(pose.xyz - HOME) / np.linalg.norm(END - HOME) for pose in poses]
    turned = Rotation.from_quat([pose.quat_xyzw for pose in poses])
    wanted = Slerp([0, 1], Rotation.concatenate([first, last]))(progress)
    assert (turned * wanted.inv()).magnitude().max() < 1e-5
    rates = (turned[1:] * turned[:-1].inv()).magnitude() / np.diff(times)
    assert rates == pytest.approx(0.5, rel=1e-4)


def test_the_tip_rides_a_turntable_whose_quaternion_flips_sign():
    def table(time):
        turn = Rotation.from_rotvec([0, 0, 0.25 * time]).as_quat()
        return Pose(CORNER, turn if int(7 * time) % 2 else -turn)

    robot, part = puma(), Pose([0.1, 0, 0], DOWN)
    vias = [Via(part, frame=table, preview=1), Via(part, frame=table, duration=2)]
    trajectory = blend([START, *vias], robot, speed=0.3)
    times = np.append(trajectory.waypoint_times[1] + np.linspace(0, 1.2, 20), trajectory.duration)
    wanted = CORNER + 0.1 * np.column_stack((np.cos(times / 4), np.sin(times / 4), 0 * times))
    assert tip(robot, trajectory, times) == pytest.approx(wanted, abs=NEAR)


def test_the_loads_force_and_moment_stretch_the_transitions():
    robot, load = puma(), Load(2, inertia=[0.05] * 3, max_force=21, max_moment=0.05)
    path = [*ELL, Pose(END, [0.5, np.sqrt(0.75), 0, 0])]
    trajectory = blend(path, robot, load=load)
    times, step = np.linspace(0, trajectory.duration, 1500, retstep=True)
    accelerations = np.diff(tip(robot, trajectory, times), 2, axis=0) / step**2
    turns = Rotation.from_quat([robot.forward(q).quat_xyzw for q in trajectory(times)])
    spins = (turns[1:] * turns[:-1].inv()).as_rotvec() / step
    assert 20.8 < 2 * np.linalg.norm(accelerations + np.array([0, 0, 9.81]), axis=1).max() <= 21
    assert 0.045 < 0.05 * np.linalg.norm(np.diff(spins, axis=0) / step, axis=1).max() <= 0.05
    assert trajectory.duration > 1.2 * blend(path, robot, load=Load(2)).duration


def loaded_torque_use(robot, states, mass):
    """With a point mass at the tip, by Jᵀ·force."""
    model, (q, v, a), step = model_of(robot), map(np.ascontiguousarray, states), 1e-4
    torques = joint_torques(model, q, v, a)
    for row in range(len(q)):
        near = [q[row] + h * v[row] + h * h / 2 * a[row] for h in (-step, 0, step)]
        before, now, after = (robot.forward(one).xyz for one in near)
        force = mass * ((before - 2 * now + after) / step**2 + np.array([0, 0, 9.81]))
        torques[row] += frame_and_jacobian(model, q[row])[1][:, :3] @ force
    return (np.abs(torques) / robot.limits.torque).max()


def test_the_torque_limits_count_the_load():
    robot = puma(velocity=5, acceleration=500, jerk=np.inf)
    trajectory = blend(ELL, robot, load=Load(6))
    states = [trajectory(throughout(trajectory), order) for order in range(3)]
    assert 0.95 < loaded_torque_use(robot, states, 6) <= 1
    with pytest.raises(olocqs.OlocqsError, match="gravity"):
        blend(ELL, robot, load=Load(40))


def test_two_arms_keep_their_grip_and_the_weaker_sets_the_pace():
    """Their tips meet, so each carries its share of the load as a mass at its own tip."""
    strong = puma(acceleration=500, jerk=np.inf)
    weak = puma(acceleration=500, jerk=np.inf, torque=[45, 90, 45, 20, 20, 20])
    base = Pose([*2 * HOME[:2], 0], [0, 0, 1, 0])
    path = [np.tile(START, 2), Pose(HOME - np.array([0, 0, 0.1]), DOWN), Pose(HOME + 0.05, DOWN)]
    even, uneven = (
        blend(path, strong, load=Load(4), partners=[Partner(other, base=base, share=0.25)])
        for other in (strong, weak)
    )
    assert uneven.duration > 1.2 * even.duration
    assert uneven.joint_names[5:7] == ("arm1_joint_6", "arm2_joint_1")
    states = np.array([uneven(throughout(uneven), order) for order in range(3)])
    assert 0.95 < loaded_torque_use(weak, states[..., 6:], 1) <= 1
    assert loaded_torque_use(strong, states[..., :6], 3) < 0.9
    held = np.array([weak.forward(q).xyz for q in states[0, :, 6:]]) * (-1, -1, 1) + base.xyz
    assert held == pytest.approx(tip(strong, uneven, throughout(uneven)), abs=NEAR)


def test_accommodation_moves_the_path_and_keeps_the_limits():
    def sideways(time, pose):
        return Pose(pose.xyz + np.array([0.01 + 0.005 * np.sin(3 * time), 0, 0]), pose.quat_xyzw)

    robot = puma()
    trajectory = blend(ELL, robot, speed=0.2, accommodate=sideways)
    times = np.append(trajectory.waypoint_times[1] + np.linspace(0.3, 1, 20), trajectory.duration)
    offsets = tip(robot, trajectory, times)[:, 0] - HOME[0]
    assert offsets == pytest.approx(0.01 + 0.005 * np.sin(3 * times), abs=NEAR)
    assert trajectory(0.0) == pytest.approx(START)


def across_the_wrist_singularity(miss):
    """The tip tilts past the posture with axes 4 and 6 in line, `miss` [rad] to one side."""
    robot, start = puma(position=[[-7, 7]] * 6), np.radians([0, -45, 180, 0, 0, 0])
    straight = robot.forward(start)
    wrist = straight.xyz - Rotation.from_quat([*straight.quat_xyzw]).apply([0, 0, 0.05625])
    start[3:] = np.arctan2(miss, 0.3), np.hypot(miss, 0.3), -np.arctan2(miss, 0.3)
    end = Rotation.from_quat([*straight.quat_xyzw]) * Rotation.from_rotvec([-miss, -0.3, 0])
    return blend([start, Pose(wrist + end.apply([0, 0, 0.05625]), end.as_quat())], robot)


def test_nearing_a_singularity_slows_the_arm_and_then_is_refused():
    wide, near = across_the_wrist_singularity(0.3), across_the_wrist_singularity(0.02)
    assert near.duration > 5 * wide.duration
    assert np.ptp(near(throughout(near))[:, 3]) > 2.9
    with pytest.raises(PlanningError, match=r"on the way to waypoint row 1, .* singularity"):
        across_the_wrist_singularity(1e-4)


def test_a_seven_joint_arm_follows_the_line():
    links = [(0.36, 0, -1), (0, 0, 1), (0.42, 0, 1), (0, 0, -1), (0.4, 0, -1), (0, 0, 1)]
    placements = [np.eye(4), *(link_frame(*link) for link in links)]
    bodies = [Body(placement, [], joint) for joint, placement in enumerate(placements)]
    limits = olocqs.Limits(velocity=[1.5] * 7, acceleration=5, jerk=50)
    robot = olocqs.Robot("seven", build_model(bodies, [Drive()] * 7, np.eye(4)), limits)
    start = [0.2, 0.6, 0.3, -1.4, 0.2, 1, 0]
    first = robot.forward(start)
    end = Pose(first.xyz + np.array([-0.1, -0.4, 0]), first.quat_xyzw)
    trajectory = blend([start, end], robot)
    offsets = tip(robot, trajectory, throughout(trajectory)) - first.xyz
    assert np.abs(np.cross(offsets, [1, 4, 0])).max() < 4 * NEAR
    assert offsets[-1] == pytest.approx(end.xyz - first.xyz, abs=1e-9)


def test_random_shapes_are_all_planned_and_take_a_sensible_time():
    for seed in range(20):
        random = np.random.default_rng(seed)
        size, robot = random.choice([1e-4, 0.01, 0.08]), puma(jerk=random.choice([7, 700, np.inf]))
        vias = []
        for _ in range(4):
            turn = Rotation.from_quat(DOWN) * Rotation.from_rotvec(random.uniform(-1, 1, 3) * size)
            pose = Pose(HOME + random.uniform(-1, 1, 3) * size, turn.as_quat())
            preview, compensation = random.choice([0, 0.3, 0.5, 1], 2)
            vias += [Via(pose, preview=preview, compensation=compensation)] * random.integers(1, 3)
        trajectory = blend([START, *vias], robot)
        assert trajectory.duration < 2.5 * len(vias), seed
        assert tip(robot, trajectory, [trajectory.duration])[0] == pytest.approx(pose.xyz), seed


def test_a_joint_row_is_met_in_its_own_posture():
    target = START + 0.2
    assert blend([START, target], puma())(99.0) == pytest.approx(target)
    with pytest.raises(PlanningError, match="another posture, with joint 6"):
        blend([START, START + 2 * np.pi * np.eye(6)[5] - 1.5 * np.eye(6)[5]], puma())


@pytest.mark.parametrize(
    ("via", "words"),
    [
        (Pose([2, 0, 0], DOWN), "on the way to waypoint row 1, the arm cannot pass xyz"),
        (Pose(HOME, UPRIGHT), "joint . would leave its range"),
        (Via(Pose(HOME, DOWN), frame=lambda t: Pose([0, 0, -t], UPRIGHT), duration=9), r"at \d"),
        (
            Via(
                Pose(HOME, DOWN), frame=lambda t: Pose([0, 0.01 * (t > 1), 0], UPRIGHT), duration=2
            ),
            "row 1",
        ),
    ],
)
def test_a_path_that_cannot_be_followed_says_where(via, words):
    with pytest.raises(PlanningError, match=words):
        blend([START, via], puma())


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Blend(preview=1.5), "preview is 1.5"),
        (lambda: Blend(speed=0), "speed is 0"),
        (lambda: Via([0, 0, 0]), "a Via's pose"),
        (lambda: Via(ELL[1], frame=ELL[1]), "frame must be a function"),
        (lambda: Load(1, inertia=[1, -1, 1]), "inertia"),
        (lambda: Load(1, max_moment=1), "needs the load's inertia"),
        (lambda: Partner(puma(), base=Pose(HOME, DOWN), share=0.5), "about z alone"),
        (lambda: Blend(partners=[Partner(puma(), base=Pose(HOME, UPRIGHT), share=0.6)] * 2), "1.2"),
        (lambda: blend(ELL, puma(), load=Load(2, max_force=19)), "own weight is 19.62"),
        (lambda: blend(ELL, puma(), accommodate=lambda time, pose: None), "result of accommodate"),
        (lambda: blend(ELL, puma().limits.replace(torque=None)), "needs a robot"),
        (lambda: olocqs.plan(ELL, puma(), method="blend", tolerance=0.1), "a tolerance"),
        (lambda: olocqs.plan(ELL, puma(), method="blend", overshoot=0), "an overshoot"),
        (lambda: olocqs.plan(ELL, puma(), method="blend", end_velocity=[1] * 6), "a moving end"),
        (lambda: olocqs.plan(ELL, puma(), method="blend", start_velocity=[1] * 6), "moving start"),
        (lambda: olocqs.plan([START, Via(ELL[1])], puma()), "Via.*blend"),
    ],
)
def test_bad_settings_are_named(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()


@pytest.mark.parametrize(
    ("last", "settings"),
    [
        (Via(Pose(END, DOWN), speed=0.005), {}),
        (Via(Pose(END, DOWN), duration=200), {}),
        (Pose(CORNER + np.array([0, 1e-3, 0]), DOWN), {"preview": 0}),
        (Pose(CORNER + np.array([0, 1e-3, 0]), DOWN), {"compensation": 0}),
    ],
)
def test_a_slow_or_tiny_segment_is_no_slower_than_after_a_stop(last, settings):
    first = blend(ELL[:2], puma())
    apart = first.duration + blend([first(first.duration), last], puma()).duration
    assert blend([*ELL[:2], last], puma(), **settings).duration <= apart * (1 + 1e-6)
