"""What must hold of a search that finds its optimum; benchmarks/properties.py tries more seeds."""

import numpy as np
import pytest
from support.oracles import properties

from olocqs.planners.collocation import solver
from olocqs.planners.fastest import stages

problem, plan, restarts = properties.problem, properties.plan, properties.restarts

kinds = pytest.mark.parametrize("kind", properties.KINDS)
seeds = pytest.mark.parametrize("seed", range(len(properties.ARMS)))


@kinds
@seeds
def test_a_higher_limit_never_costs_time(kind, seed):
    assert max(properties.higher_limits(problem(kind, seed))) < 1.01


@kinds
@seeds
def test_more_tolerance_never_costs_time(kind, seed):
    assert max(properties.wider_tolerances(problem(kind, seed))) < 1.01


@kinds
@seeds
def test_a_wider_tube_never_costs_time(kind, seed):
    assert max(properties.wider_tubes(problem(kind, seed))) < 1.01


@pytest.mark.parametrize("seed", [8, 25, 44, 55, 60, 84, 113])
def test_nor_where_it_holds_an_end_and_a_waypoint_or_two_waypoints(seed):
    assert max(properties.wider_tubes(problem("sparse", seed))) < 1.01


@pytest.mark.parametrize(
    ("kind", "seed"), [("sparse", 2109), ("sparse", 2135), ("moving", 2455), ("walk", 121)]
)
def test_nor_where_it_all_but_straightens_a_zigzag(kind, seed):
    assert max(properties.wider_tubes(problem(kind, seed))) < 1.01


@pytest.mark.parametrize("kind", ["sparse", "dense"])
@pytest.mark.parametrize("seed", range(16))
def test_a_radius_for_each_segment_is_no_slower_than_the_least_for_all(kind, seed):
    given, random = problem(kind, seed), np.random.default_rng(seed)
    count = len(given["waypoints"]) - 1
    for _ in range(3):
        radii = 10 ** random.uniform(-3, -0.5, 6)[np.arange(count) * 6 // count]
        assert plan(**given, tube=radii).duration < 1.01 * plan(**given, tube=radii.min()).duration


@kinds
@seeds
def test_a_reversed_path_takes_the_same_time(kind, seed):
    assert max(properties.reversal(problem(kind, seed))) < 1.01


@kinds
@seeds
def test_points_sampled_from_a_plan_take_no_longer_than_it(kind, seed):
    assert max(properties.resampling(problem(kind, seed), seed)) < 1.02


@kinds
@seeds
@pytest.mark.parametrize("room", [{}, {"tolerance": 0.01}, {"tube": 0.02}, {"tube": 0.2}], ids=str)
def test_a_restart_from_a_state_of_a_plan_takes_no_longer_than_its_tail(kind, seed, room):
    assert max(restarts(problem(kind, seed) | room, 8 if room else 25)) < 1.05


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
    ("seed", "dof", "count", "room"),
    [
        (925, 6, 5, {"tolerance": 0.02363, "overshoot": 0.01}),
        (245, 2, 10, {"tolerance": 0.01484, "overshoot": 0.0}),
    ],
)
def test_its_damping_does_not_keep_it_short_at_a_cost(seed, dof, count, room, monkeypatch):
    given = problem("walk", seed, dof) | room
    given["waypoints"] = given["waypoints"][:count]
    damped = plan(**given).duration
    monkeypatch.setattr(stages, "SETTINGS", stages.SETTINGS._replace(least_damping=0.0))
    assert damped == pytest.approx(plan(**given).duration, rel=2e-3)


@pytest.mark.parametrize(
    ("kind", "seed", "dof"),
    [("dense", 60107, 3), ("noisy", 70006, 6), ("walk", 30047, 3), ("walk", 30149, 6)],
)
def test_a_restart_that_brakes_through_its_last_boxes_passes_them_early(kind, seed, dof):
    assert max(restarts(problem(kind, seed, dof) | {"tolerance": 0.01}, 8)) < 1.05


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


@pytest.mark.parametrize(("seed", "dof"), [(10043, 3), (10073, 6), (10081, 6)])
def test_a_first_mesh_is_fine_enough_to_match_exact_points_on_long_legs(seed, dof):
    assert max(properties.wider_tolerances(problem("polyline", seed, dof))) < 1.01


def test_a_sharp_corner_in_a_tiny_tolerance_does_not_slow_the_solver():
    assert max(properties.wider_tolerances(problem("polyline", 70010, 6))) < 1.01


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


@pytest.mark.parametrize(("kind", "seed", "dof"), [("moving", 30186, 3), ("walk", 30123, 6)])
def test_a_short_cell_does_not_spoil_a_wide_tube(kind, seed, dof):
    assert max(properties.wider_tubes(problem(kind, seed, dof))) < 1.01


@pytest.mark.parametrize(
    ("kind", "seed", "dof", "tube"),
    [("moving", 3188, 3, 1.31), ("sparse", 3717, 2, 0.82), ("moving", 80029, 3, 1.0)],
)
def test_nor_does_a_waypoint_just_out_of_reach_of_an_end(kind, seed, dof, tube):
    given = properties.fitting(problem(kind, seed, dof) | {"tube": tube})
    assert plan(**given).duration < 1.01 * plan(**given | {"tube": tube / 1.6}).duration


def test_nor_does_a_dense_path_that_turns_back():
    assert max(properties.wider_tubes(problem("polyline", 20001, 3))) < 1.01


@pytest.mark.parametrize(("seed", "dof"), [(40002, 6), (40027, 3), (40114, 3)])
def test_a_tolerance_far_under_a_cells_length_costs_no_time(seed, dof):
    assert max(properties.wider_tolerances(problem("polyline", seed, dof))) < 1.01


@pytest.mark.parametrize(("kind", "seed"), [("sparse", 40079), ("moving", 40099)])
def test_a_tube_that_all_but_holds_a_reversal_costs_no_time(kind, seed):
    assert max(properties.wider_tubes(problem(kind, seed))) < 1.01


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


@pytest.mark.parametrize(("kind", "seed"), [("dense", 3), ("noisy", 3)])
def test_a_narrow_tube_is_not_much_slower_than_one_ten_times_as_wide(kind, seed):
    """A corner's speed goes as the root of the radius at most, and the rest is no slower."""
    given = problem(kind, seed)
    assert plan(**given, tube=1e-4).duration < 10**0.5 * plan(**given, tube=1e-3).duration


@pytest.mark.parametrize(("kind", "seed"), [("dense", 25), ("noisy", 28)])
def test_a_first_mesh_that_is_many_radii_outside_a_tube_is_brought_in(kind, seed):
    given = problem(kind, seed)
    assert plan(**given, tube=1e-5).duration < 0.85 * plan(**given, tube=1e-9).duration


@pytest.mark.parametrize(
    ("kind", "seed", "dof", "tube"),
    [("noisy", 60225, 3, 0.02), ("dense", 60217, 6, 0.2), ("walk", 60065, 6, 0.2)],
)
def test_a_restart_on_the_last_segment_of_a_tube_brakes_as_its_plan_did(kind, seed, dof, tube):
    assert max(restarts(problem(kind, seed, dof) | {"tube": tube}, 8)) < 1.05


@pytest.mark.parametrize(("seed", "dof"), [(110008, 3), (110156, 6), (110160, 3)])
def test_a_restart_that_swings_away_from_a_dense_path_passes_its_points_on_return(seed, dof):
    assert max(restarts(problem("polyline", seed, dof) | {"tube": 0.2}, 8)) < 1.05


@pytest.mark.parametrize("room", [{"tolerance": 0.01}, {"tube": 0.015}])
def test_ten_times_the_points_on_a_noisy_curve_need_about_the_same_mesh_and_time(room):
    limits, motions = problem("dense", 0, 6)["limits"], []
    for count in (1000, 10000):
        curve = np.sin(np.outer(np.linspace(0, 1, count), [3, 5, 7, 4, 6, 8]) + np.arange(6))
        noise = np.random.default_rng(count).normal(0, 5e-4, curve.shape)
        motions.append(plan(limits, waypoints=curve + noise, **room))
    assert motions[1].duration < 1.01 * motions[0].duration
    assert len(motions[1].breakpoints) < 1.5 * len(motions[0].breakpoints)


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
