"""The spline against SciPy, its gradients against differences, and the band against NumPy."""

import numpy as np
import pytest

import olocqs
from olocqs.kinematics.model import COULOMB_BACKWARD, COULOMB_FORWARD
from olocqs.kinematics.robot import model_of
from olocqs.planners.collocation import block_band, meshes
from olocqs.planners.collocation.spline import Spline
from olocqs.planners.collocation.transcription import Mesh, Transcription
from olocqs.trajectory.limits import limit_table
from olocqs.trajectory.problem import make_problem

NAMES = tuple("abcdef")


def random_mesh(seed, cells=4):
    random = np.random.default_rng(seed)
    spline = Spline(random.uniform(-1, 1, (cells + 1, 3, 6)), random.uniform(0.5, 2, cells))
    return Mesh(spline, np.array([0.0, cells]))


def test_a_spline_is_smooth_and_passes_its_states():
    spline, places = random_mesh(0)
    curve = spline.trajectory(places, NAMES).to_ppoly()
    for order in range(3):
        assert np.allclose(curve(spline.knot_times, order), spline.states[:, order])
        assert np.allclose(curve(curve.x[1:] - 1e-9, order), curve(curve.x[1:], order), atol=1e-5)


def test_cutting_cells_evenly_keeps_the_motion():
    coarse = random_mesh(1)
    finer = meshes.split(coarse, np.array([1, 2, 3, 5]))
    times = np.linspace(0, coarse.spline.durations.sum(), 200)
    one, other = (mesh.spline.trajectory(mesh.places, NAMES) for mesh in (coarse, finer))
    assert np.allclose(one(times), other(times), atol=1e-12)


@pytest.mark.parametrize("acceleration", [0.02, 0.04, 0.1])
def test_a_first_cell_ends_before_its_velocity_points_pass_the_limit(acceleration):
    states = np.array([[[0.0], [1.9996], [acceleration]], [[0.4], [2], [0]], [[1], [0], [0]]])
    mesh = Mesh(Spline(states, np.array([0.2, 0.6])), np.array([0.0, 2]))
    table = limit_table(olocqs.Limits(velocity=[2.0], acceleration=[4.0], jerk=[20.0]))
    first_piece = meshes.with_end_ramps(mesh, table, first=True).spline.durations[0] / 3
    assert 1.9996 + acceleration * first_piece / 2 <= 2


def test_each_gradient_predicts_a_small_step():
    """The robot's derivatives are interpolated, so the motion is gentle. Dry friction has none."""
    robot = olocqs.load_robot("puma560", {"acceleration": 7.0, "jerk": 70.0})
    points = np.array([[0, -0.5, 2, 0, 1, 0], [0.2, -0.4, 2.1, 0.1, 1.1, 0.2]])
    motion = olocqs.plan(points, robot)
    problem = make_problem(points, robot.limits, overshoot=0.01)._replace(
        tool_speed=np.full(1, 0.5)
    )
    mesh = meshes.along_motion(motion, np.linspace(0, motion.duration, 13))
    model = model_of(robot).copy()
    model[:, [COULOMB_FORWARD, COULOMB_BACKWARD]] = 0.0
    transcription = Transcription(problem, model, mesh)
    (states, durations), places = transcription.start
    step = 1e-7 * np.random.default_rng(0).normal(size=len(transcription.free)) * transcription.free
    table = np.append(step, 0).reshape(len(states), -1)
    moved = Spline(states + table[:, :-1].reshape(states.shape), durations * np.exp(table[:-1, -1]))
    before, after = (
        transcription.linearise(own)[1] for own in (transcription.start, Mesh(moved, places))
    )
    assert len(before) == 5
    for old, new in zip(before, after, strict=True):
        change = (new.values - old.values).ravel()
        assert np.abs(old.changes(step) - change).max() < 0.02 * np.abs(change).max()
        forces, right = np.random.default_rng(1).normal(size=len(change)), np.zeros(len(step))
        old.add_forces(forces, right)
        assert right @ step == pytest.approx(forces @ old.changes(step))


def test_a_tubes_gradient_follows_the_bulge_between_samples():
    spline, _ = random_mesh(2)
    spline.states[:, 1:] *= 20
    limits = olocqs.Limits(velocity=[1] * 6, acceleration=1)
    problem = make_problem(spline.states[[0, -1], 0], limits)._replace(tube=np.ones(1))
    transcription = Transcription(problem, None, Mesh(spline, np.array([0.0, 4.0])))
    (states, durations), places = start = transcription.start
    step = 1e-7 * np.random.default_rng(0).normal(size=len(transcription.free)) * transcription.free
    table = np.append(step, 0).reshape(len(states), -1)
    moved = Spline(states + table[:, :-1].reshape(states.shape), durations * np.exp(table[:-1, -1]))
    old, new = (transcription.linearise(own)[1][-1] for own in (start, Mesh(moved, places)))
    assert old.changes(step) == pytest.approx(new.values - old.values, rel=1e-4)


def test_the_block_band_solves_what_numpy_does():
    random, stride, cells = np.random.default_rng(0), 7, 5
    width, size = 2 * stride - 1, stride * (cells + 1) - 1
    matrix = np.eye(size)
    for first in range(0, stride * cells, stride):
        rows = random.normal(size=(9, width))
        matrix[first : first + width, first : first + width] += rows.T @ rows
    band = np.column_stack([np.pad(matrix.diagonal(k), (0, k)) for k in range(width)])
    free, right = random.random(size) < 0.8, random.normal(size=size)
    expected = np.zeros(size)
    expected[free] = np.linalg.solve(matrix[free][:, free], right[free])
    block_band.factorise(band, free * 1.0)
    block_band.substitute(band, right)
    assert np.allclose(right, expected)
