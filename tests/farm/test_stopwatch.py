"""What an artificial slowdown charges."""

import pytest

from olocqs.farm.stopwatch import Stopwatch
from olocqs.icu.costs import Costs


def test_work_is_slowed_but_a_pause_of_the_host_is_not():
    watch = Stopwatch(Costs(), slowdown=1000)
    for size in (1, 2, 4):
        assert watch.price("shaping", size, size * 1e-5) == pytest.approx(size * 1e-2)
    assert watch.price("shaping", 1, 0.1) == pytest.approx(0.1 + 999 * 3e-5)
    assert watch.price("refining", 1, 0.1) == pytest.approx(100)
