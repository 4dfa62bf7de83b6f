"""States of a plan from which its own tail is hard to find again."""

import numpy as np
import pytest
from support.oracles import properties

from olocqs.planners.collocation import solver

problem, plan, restarts = properties.problem, properties.plan, properties.restarts


@pytest.mark.parametrize("kind", ["sparse", "moving"])
@pytest.mark.parametrize("seed", [*range(4, 102), 369, 396])
def test_a_restart_just_before_a_sparse_point_does_not_go_round_again(kind, seed):
    assert max(restarts(problem(kind, seed), 25)) < 1.05


@pytest.mark.parametrize("kind", ["sparse", "moving"])
@pytest.mark.parametrize(
    "seed", [2069, 2094, 2734, 2820, 3013, 3349, 3469, 4915, 5952, 6074, 6861, 7313, 7981, 9272]
)
def test_a_restart_finds_the_one_interval_of_times_that_its_plan_was_in(kind, seed):
    assert max(restarts(problem(kind, seed), 25)) < 1.05


@pytest.mark.parametrize("seed", [69, 88, 89, 108, 117, 149])
def test_a_restart_at_full_speed_on_a_dense_path_jams_no_slack(seed):
    assert max(restarts(problem("dense", seed), 25)) < 1.05


@pytest.mark.parametrize(
    ("kind", "seed"),
    [*(("dense", s) for s in (12, 20, 21, 33, 2052)), *(("walk", s) for s in (12, 22, 25, 40))],
)
def test_a_restart_passes_points_with_overlapping_boxes_at_speed(kind, seed):
    assert max(restarts(problem(kind, seed) | {"tolerance": 0.01}, 8)) < 1.05


def near_repeats(seed):
    """A short stretch of a curve, on which three points all but repeat others."""
    random, dof = np.random.default_rng(seed), (3, 6)[seed // 4 % 2]
    shares = np.sort(random.random(11))
    repeats = shares[random.integers(0, 11, 3)] + 10 ** random.uniform(-4, -2, 3)
    shares = np.r_[0, np.sort(np.r_[shares, repeats]), 1.02] * random.uniform(0.1, 0.4)
    points = np.sin(np.outer(shares, random.uniform(2, 9, dof)) + random.uniform(0, 6, dof))
    return problem("dense", seed, dof) | {"waypoints": points.round(3 if seed % 3 else 16)}


@pytest.mark.parametrize("seed", [200005, 200062, 200301, 200424, 200444, 200456, 200601, 200841])
def test_a_very_short_segment_does_not_stall_a_restart(seed):
    assert max(restarts(near_repeats(seed) | {"tolerance": 0.01}, 12)) < 1.05


@pytest.mark.parametrize(
    ("kind", "seed", "dof"),
    [("dense", 60107, 3), ("noisy", 70006, 6), ("walk", 30047, 3), ("walk", 30149, 6)],
)
def test_a_restart_that_brakes_through_its_last_boxes_passes_them_early(kind, seed, dof):
    assert max(restarts(problem(kind, seed, dof) | {"tolerance": 0.01}, 8)) < 1.05


@pytest.mark.parametrize(
    ("kind", "seed", "dof", "room"),
    [("walk", 150216, 6, {"tube": 0.02}), ("noisy", 150029, 3, {"tolerance": 0.01})],
)
def test_a_restart_that_brakes_into_a_turn_at_two_waypoints(kind, seed, dof, room):
    assert max(restarts(problem(kind, seed, dof) | room, 8)) < 1.05


@pytest.mark.parametrize(
    ("kind", "seed", "room"),
    [("walk", 160101, {"tube": 0.2}), ("polyline", 160056, {"tolerance": 0.01})],
)
def test_a_restart_makes_no_turn_for_what_it_coasts_to(kind, seed, room):
    assert max(restarts(problem(kind, seed) | room, 8)) < 1.05


@pytest.mark.parametrize(
    ("kind", "seed", "dof", "tube"), [("noisy", 90097, 3, 0.02), ("walk", 90164, 6, 0.2)]
)
def test_a_cell_far_over_its_jerk_limit_does_not_collapse(kind, seed, dof, tube):
    assert max(restarts(problem(kind, seed, dof) | {"tube": tube}, 8)) < 1.05


def test_a_restart_passes_the_points_after_a_reversal_on_its_way_back():
    assert max(restarts(problem("polyline", 70057) | {"tube": 0.2}, 8)) < 1.05


@pytest.mark.parametrize(("seed", "tube"), [(4, 0.02), (72, 0.02), (16, 0.2), (45, 0.2)])
def test_a_restart_that_grazes_a_corners_radius_does_not_go_back_to_it(seed, tube):
    assert max(restarts(problem("sparse", seed) | {"tube": tube}, 8)) < 1.05


@pytest.mark.parametrize("tube", [0.02, 0.2])
@pytest.mark.parametrize("seed", [21, 37, 47, 60, 69])
def test_a_restart_on_a_straight_path_goes_on_as_it_was(seed, tube):
    assert max(restarts(problem("polyline", seed) | {"tube": tube}, 8)) < 1 + 1e-4


@pytest.mark.parametrize("seed", [2140, 2176, 2208, 2253])
def test_a_restart_that_must_brake_hard_in_a_wide_tube_is_not_refused(seed):
    assert max(restarts(problem("dense", seed) | {"tube": 0.2}, 8)) < 1.05


@pytest.mark.parametrize(
    ("kind", "seed", "dof", "tube"),
    [
        ("dense", 20137, 6, 0.02),
        ("noisy", 20224, 3, 0.02),
        ("noisy", 10121, 3, 0.2),
        ("noisy", 80029, 6, 0.02),
    ],
)
def test_a_restart_with_a_sliver_of_room_does_not_diverge(kind, seed, dof, tube):
    assert max(restarts(problem(kind, seed, dof) | {"tube": tube}, 8)) < 1.05


@pytest.mark.parametrize(
    ("kind", "seed", "room"),
    [
        ("sparse", 30079, {"tube": 0.02}),  # its plan is on the wall at the next corner
        ("walk", 30040, {"tube": 0.02}),  # two waypoints' balls all but touch
        ("walk", 30212, {"tube": 0.2}),  # it drifts towards a ball that it is just outside
        ("moving", 30117, {"tube": 0.2}),  # it turns sharply in its first cells
        ("polyline", 20191, {"tube": 0.02}),  # it brakes at its limit along the wall
        ("polyline", 20060, {"tolerance": 0.01}),
        ("polyline", 30078, {"tolerance": 0.01}),  # it passes a box at a corner
    ],
)
def test_a_restart_at_the_edge_of_its_room_keeps_its_pace(kind, seed, room):
    assert max(restarts(problem(kind, seed, 3) | room, 8)) < 1.05


@pytest.mark.parametrize(
    ("kind", "seed", "dof", "room"),
    [
        ("polyline", 40248, 6, {"tolerance": 0.01}),  # a cell shrinks from step to step
        ("polyline", 40152, 3, {"tube": 0.02}),  # its plan touches the wall while it brakes
        ("polyline", 30193, 3, {"tolerance": 0.01}),
        ("walk", 30164, 6, {"tube": 0.2}),  # it is about to enter a ball
    ],
)
def test_a_restart_with_no_choice_but_its_plan_finds_that_plan(kind, seed, dof, room):
    assert max(restarts(problem(kind, seed, dof) | room, 8)) < 1.05


@pytest.mark.parametrize(
    ("kind", "seed", "dof", "tube"),
    [("noisy", 60225, 3, 0.02), ("dense", 60217, 6, 0.2), ("walk", 60065, 6, 0.2)],
)
def test_a_restart_on_the_last_segment_of_a_tube_brakes_as_its_plan_did(kind, seed, dof, tube):
    assert max(restarts(problem(kind, seed, dof) | {"tube": tube}, 8)) < 1.05


@pytest.mark.parametrize(("seed", "dof"), [(110008, 3), (110156, 6), (110160, 3)])
def test_a_restart_that_swings_away_from_a_dense_path_passes_its_points_on_return(seed, dof):
    assert max(restarts(problem("polyline", seed, dof) | {"tube": 0.2}, 8)) < 1.05


def test_a_restart_too_fast_for_a_cautious_guess_still_slows_for_the_last_points():
    assert max(restarts(problem("dense", 120176) | {"tube": 0.02}, 8)) < 1.05


def test_a_restart_may_have_to_leave_a_waypoint_that_it_is_near_until_it_has_turned():
    assert max(restarts(problem("walk", 218744) | {"tube": 0.2}, 14)) < 1.05


@pytest.mark.parametrize("room", [{"tube": 0.2}, {"tolerance": 0.01}])
@pytest.mark.parametrize("seed", range(4))
def test_a_restart_on_a_straight_path_needs_no_solver(seed, room, monkeypatch):
    given, end = problem("sparse", seed), np.array([1.5, -0.4, 0.3])  # one joint sets the pace
    motion = plan(given["limits"], waypoints=[0 * end, end])
    time = 0.3 * motion.duration
    line = given | room | {"waypoints": np.linspace(motion(time), end, 40)}
    line["start_velocity"] = motion(time, 1)
    if "jerk" in given["limits"]:
        line["start_acceleration"] = motion(time, 2)
    monkeypatch.delattr(solver, "begin")
    assert plan(**line).duration == pytest.approx(0.7 * motion.duration, rel=1e-6)


def test_a_restart_that_is_about_to_enter_a_box_does_not_turn_back_for_it():
    assert max(restarts(problem("polyline", 60039) | {"tolerance": 0.01}, 8)) < 1.05


@pytest.mark.parametrize(
    ("kind", "seed", "room"), [("dense", 60041, {}), ("walk", 40020, {"tolerance": 0.01})]
)
def test_a_restart_may_have_to_turn_back_for_its_fourth_point(kind, seed, room):
    assert max(restarts(problem(kind, seed) | room, 8 if room else 25)) < 1.05


def test_a_restart_keeps_a_box_that_it_only_grazes_on_a_bend():
    assert max(restarts(problem("polyline", 90149) | {"tolerance": 0.01}, 8)) < 1.05


def test_a_restart_at_speed_just_before_a_corner_has_the_cells_to_turn_it():
    assert max(restarts(problem("sparse", 130108) | {"tube": 0.02}, 8)) < 1.05


@pytest.mark.parametrize(("seed", "count"), [(120068, 25), (701364, 40)])
def test_a_restart_slows_in_time_for_a_stop_that_rounding_makes(seed, count):
    assert max(restarts(problem("noisy", seed, 6), count)) < 1.05


def with_a_twin(seed):
    """A dozen rounded points. One is followed by another that is a last digit on in some joints."""
    given, random = problem("noisy", seed, (3, 6)[seed // 4 % 2]), np.random.default_rng(seed)
    points, row = given["waypoints"][random.integers(45) :][:12], random.integers(3, 9)
    step = 1e-3 * np.sign(points[row + 1] - points[row]) * (random.random(points.shape[1]) < 0.4)
    return given | {"waypoints": np.insert(points, row + 1, points[row] + step, axis=0)}


@pytest.mark.parametrize("seed", [960, 1012, 1476, 2020, 2492, 2528, 2740, 3256])
def test_a_restart_before_two_points_a_last_digit_apart_loses_nothing(seed):
    assert max(restarts(with_a_twin(seed), 24)) < 1.05


def test_a_restart_before_a_cluster_of_boxes_does_not_linger_in_it():
    assert max(restarts(problem("walk", 110141, 6) | {"tolerance": 0.01}, 8)) < 1.05


def test_a_restart_with_a_sliver_of_feasible_timings_does_not_go_round_again():
    assert max(restarts(problem("walk", 110021), 25)) < 1.05


def test_nor_does_one_whose_branch_has_a_long_first_segment():
    assert max(restarts(problem("walk", 130233) | {"tolerance": 0.01}, 8)) < 1.05


@pytest.mark.parametrize(
    ("kind", "seed"),
    [("sparse", 8), ("sparse", 36), ("walk", 8), ("walk", 36), ("moving", 48), ("walk", 117)],
)
def test_a_restart_may_pass_a_point_on_its_stop_within_rounding(kind, seed):
    assert max(restarts(properties.in_range(problem(kind, seed), seed), 8)) < 1.05


@pytest.mark.parametrize(
    ("kind", "seed"),
    [("walk", 9), ("walk", 97), ("walk", 125), ("sparse", 177), ("sparse", 222), ("moving", 133)],
)
def test_a_restart_near_its_position_limits_finds_a_way_within_them(kind, seed):
    assert max(restarts(properties.in_range(problem(kind, seed), seed), 8)) < 1.05


@pytest.mark.parametrize("kind", ["sparse", "walk"])
@pytest.mark.parametrize("seed", range(60))
def test_a_restart_on_the_last_ramp_to_a_moving_end_does_not_go_round_again(kind, seed):
    assert max(restarts(properties.with_moving_end(problem(kind, seed, 6), seed), 12)) < 1.05
