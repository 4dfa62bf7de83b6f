"""Table 2.1 of Sosodoro (2003), from the example that prints it."""

import math
import runpy
from pathlib import Path

import pytest

import olocqs

EXAMPLE = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "four_profiles.py"))


@pytest.mark.parametrize(
    ("name", "seconds", "smooth"),
    [
        ("cubic", 1.5, False),
        ("quintic", 1.875, True),
        ("trapezoidal velocity", 1.05, False),
        ("trapezoidal acceleration", 1.07, True),
    ],
)
def test_each_profile_has_the_tables_time_jerk_and_energy(name, seconds, smooth):
    move = EXAMPLE["profiles"]()[name]
    time, velocity, acceleration, total_jerk, energy = EXAMPLE["measures"](move)
    assert time == pytest.approx(seconds, rel=1e-12) and move(time) == pytest.approx([0.01])
    assert velocity == pytest.approx(0.01) and acceleration <= 0.2 * (1 + 1e-12)
    assert total_jerk == pytest.approx(4 * acceleration if smooth else math.inf, rel=1e-3)
    assert energy == pytest.approx(2 * velocity)


@pytest.mark.parametrize(
    ("distance", "jerk", "seconds"),
    [(0.01, None, 1.05), (0.01, 10, 1.07), (2e-5, 10, math.cbrt(32 * 2e-5 / 10))],
    ids=["trapezoidal-velocity", "trapezoidal-acceleration", "four-phases"],
)
def test_the_tracker_takes_those_times(distance, jerk, seconds):
    tracker = olocqs.Tracker(olocqs.Limits(velocity=0.01, acceleration=0.2, jerk=jerk), [0])
    tracker.retarget([distance])
    while not (state := tracker.step()).idle:
        pass
    assert seconds - 1e-9 <= state.time <= seconds + 0.001 + 1e-9
