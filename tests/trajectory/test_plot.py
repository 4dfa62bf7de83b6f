"""Polylines, and `Trajectory.plot`."""

import io

import numpy as np
import pytest
from matplotlib import pyplot

import olocqs
from olocqs.trajectory import polylines

LIMITS = olocqs.Limits(
    velocity=[1, 2], acceleration=3, jerk=[30, np.inf], joint_names=["_first", r"$\no{$"]
)


@pytest.fixture(autouse=True)
def no_window():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.mark.parametrize("seed", range(3))
def test_a_polyline_stays_near_its_samples_and_thinning_keeps_each_spike(seed):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.uniform(0.001, 0.01, 50_000))
    values = np.sin(times / 5)
    spikes = np.arange(1000, 50_000, 2000) + random.integers(100)
    values[spikes] += random.choice([-1, 1], len(spikes))
    line = polylines.polyline(times, values, 10**6)
    assert line.shape[1] < 2000
    assert np.abs(np.interp(times, *line) - values).max() <= 1.0001e-4 * np.ptp(values)
    thin = polylines.polyline(times, values, 300)
    assert thin.shape[1] <= 302
    assert set(times[spikes]) <= set(thin[0])


def test_samples_hold_the_extremes_that_scipy_finds_across_batches(monkeypatch):
    monkeypatch.setattr(polylines, "_PIECES_A_BATCH", 50)
    monkeypatch.setattr(polylines, "_EVEN_SAMPLES", 2)
    motion = olocqs.plan(np.random.default_rng(1).normal(size=(40, 2)), LIMITS.replace(jerk=5))
    batches = list(polylines.sample_times(motion))
    assert [batch[0] for batch in batches] == [0, *(batch[-1] for batch in batches[:-1])]
    for joint, turns in enumerate(motion.to_ppoly().derivative(2).roots(extrapolate=False)):
        exact = np.abs(motion(turns[np.isfinite(turns)], 1)[:, joint]).max()
        assert np.abs(motion(np.concatenate(batches), 1)[:, joint]).max() == pytest.approx(exact)


def test_plot_draws_each_derivative_with_its_limits_and_names_as_text():
    motion = olocqs.plan([[0, 0], [1, 2], [0, 3]], LIMITS)
    figure = motion.plot(LIMITS)
    figure.savefig(io.BytesIO())
    for order, panel in enumerate(figure.axes):
        for joint in range(2):
            times, values = panel.lines[joint].get_data()
            np.testing.assert_allclose(values, motion(times, order)[:, joint])
    assert [line.get_ydata()[0] for line in figure.axes[3].lines[2:]] == [-30, 30]
    assert [text.get_text() for text in figure.legends[0].texts] == ["_first", r"\$\no{\$"]


def test_plot_takes_a_lone_point_and_refuses_other_limits():
    motion = olocqs.plan([[1, 2]], LIMITS)
    assert motion.plot().axes[0].lines[1].get_ydata().tolist() == [2]
    with pytest.raises(olocqs.InputError, match="for 1 joints, but the motion has 2"):
        motion.plot(olocqs.Limits(velocity=[1], acceleration=1))
    with pytest.raises(olocqs.InputError, match=r"robot\.limits"):
        motion.plot(olocqs.load_robot("puma560"))
