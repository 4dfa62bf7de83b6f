"""The note that offers a tube for noisy waypoints."""

import re
import warnings

import numpy as np
import pytest

import olocqs

LIMITS = olocqs.Limits(velocity=3, acceleration=8, jerk=50)
RANDOM = np.random.default_rng(0)
CURVE = np.sin(np.linspace(0, 1, 150)[:, None] * [2, 3, 4])
NOISY = CURVE + RANDOM.normal(0, 5e-4, CURVE.shape)


def planned(path, **options):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        return olocqs.plan(path, LIMITS, **options).duration, [str(one.message) for one in notes]


@pytest.mark.parametrize("path", [NOISY, CURVE.round(3), NOISY.repeat(2, axis=0)])
def test_the_tube_that_is_offered_saves_the_time_that_is_promised(path):
    exact, (message,) = planned(path)
    tube, saved = map(float, re.search(r"tube=(\S+) .* about (\S+) s", message).groups())
    quicker, notes = planned(path, tube=tube)
    assert (exact - quicker, notes) == (pytest.approx(saved, rel=0.01), [])
    assert tube <= 0.01
    assert quicker < 1.1 * planned(CURVE)[0]


@pytest.mark.parametrize(
    "path",
    [
        CURVE,
        CURVE.round(9),
        np.sin(np.sort(RANDOM.random(100))[:, None] * [2, 3, 4]),
        RANDOM.uniform(-1, 1, (60, 3)),
        np.vstack(
            [np.linspace(a, b, 20, False) for a, b in zip(CURVE[::50], CURVE[49::50], strict=True)]
        ),
        np.zeros((50, 3)),
    ],
)
def test_a_clean_path_gets_no_note_and_no_second_plan(path, monkeypatch):
    monkeypatch.delattr("olocqs.planners.noise.sub_problem")
    assert planned(path)[1] == []


def test_nothing_is_said_where_room_was_given():
    assert planned(NOISY, tolerance=3e-3)[1] == []
