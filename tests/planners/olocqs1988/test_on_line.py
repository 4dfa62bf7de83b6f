"""The method on the real master, ICU and farm."""

import dataclasses

import numpy as np
import pytest

import olocqs
from olocqs.farm.cluster.sharing import open_farm
from olocqs.farm.config import configure
from olocqs.farm.offline import plan_with
from olocqs.farm.workers import InProcessFarm
from olocqs.icu.table4 import TABLE_4
from olocqs.scenarios.experiments.testbed import FarmSubset
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.replay import replay

METHOD = "olocqs1988"


@pytest.fixture(scope="module")
def puma():
    return load_scenario("puma560")


def replayed(case, spline_seconds, **settings):
    return replay(case, method=METHOD, costs={"spline": spline_seconds}, **settings)


def without_torque(case, shrink=1.0):
    limits = case.limits.replace(torque=None)
    return dataclasses.replace(case, limits=limits, robot=None, waypoints=case.waypoints * shrink)


def test_the_motion_is_the_same_on_0_1_and_2_ray_workers(puma):
    setup = configure(puma.robot, METHOD)
    alone, alone_on_line = plan_with(setup, puma.waypoints), replayed(puma, 0.0).trajectory
    with open_farm(2) as farm:
        farm.warm_up(METHOD)
        for size in (1, 2):
            crew = FarmSubset(farm, size)
            motion = plan_with(setup, puma.waypoints, farm=crew)
            on_line = replayed(puma, 0.0, farm=crew, groups=6, always_workers=True).trajectory
            assert max(workers for workers, _ in crew.overheads) == size
            for one, other in ((alone, motion), (alone_on_line, on_line)):
                np.testing.assert_array_equal(one.breakpoints, other.breakpoints)
                np.testing.assert_array_equal(one.coefficients, other.coefficients)


def test_on_line_it_beats_stopping_with_one_point_of_look_ahead(puma):
    done = replayed(puma, 1e-4)
    assert done.missed == 0
    assert not any(replan.pruned for replan in done.replans)
    assert done.trajectory.duration < 0.85 * done.stop_at_each


def test_dearer_candidates_are_pruned_down_to_one_spline_for_each_joint(puma):
    farm, case = InProcessFarm(6), without_torque(puma)
    cheap, dear = (replayed(case, cost, farm=farm, groups=6) for cost in (0.01, 1.0))
    assert cheap.trajectory.duration < dear.trajectory.duration < dear.stop_at_each
    assert dear.missed == 0
    for replan in dear.replans[1:]:
        assert "candidates" in replan.pruned
        assert len(replan.phases[0].ran) < replan.phases[0].offered
    groups = [sorted(task.group for task in replan.phases[0].tasks) for replan in dear.replans[1:]]
    assert list(range(6)) in groups


def test_table_4_thins_out_the_inverse_dynamics(puma):
    done = replay(puma, method=METHOD, costs=TABLE_4, farm=InProcessFarm(6), groups=6)
    assert all("ID rate" in replan.pruned for replan in done.replans[1:])
    assert done.trajectory.duration < done.stop_at_each


def test_segments_shorter_than_t_bound_are_stretched_to_it(puma):
    case, farm = without_torque(puma, shrink=1e-4), InProcessFarm(6)
    free, bound = (replayed(case, cost, farm=farm, groups=6) for cost in (0.0, 0.4))
    assert np.diff(free.trajectory.waypoint_times).max() < 0.3
    planned_in_motion = np.diff(bound.trajectory.waypoint_times)[2:]
    assert planned_in_motion.min() >= 0.4 - 1e-9


@pytest.mark.parametrize("spline_seconds", [3, 5, 100, 1e5])
def test_far_beyond_t_travel_it_stops_at_each_point_and_stretches_nothing(puma, spline_seconds):
    done = replayed(puma, spline_seconds, farm=InProcessFarm(6), groups=6)
    stopping = olocqs.plan(puma.waypoints[2:4], puma.robot).duration
    assert np.diff(done.trajectory.waypoint_times)[2] == pytest.approx(stopping)
    assert done.trajectory.duration < done.stop_at_each


def test_a_generator_takes_points_and_a_new_target(puma):
    points = puma.waypoints
    with olocqs.Generator(
        puma.robot, points[0], 0.05, method=METHOD, background=False
    ) as generator:
        for point in points[1:4]:
            generator.push(point)
        while (state := generator.step()).passed < 2:
            pass
        assert np.abs(state.velocity).max() > 0.1
        generator.retarget(points[5])
        generator.push(points[6])
        while not (state := generator.step()).idle:
            pass
    np.testing.assert_allclose(state.position, points[6], atol=1e-9)
