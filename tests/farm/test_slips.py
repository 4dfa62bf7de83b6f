"""Slips that would otherwise pass in silence, in each of the control loop's objects."""

import pytest

import olocqs

LIMITS = olocqs.Limits(velocity=[1, 1], acceleration=2)
MAKERS = [
    lambda cycle: olocqs.Generator(LIMITS, [0, 0], cycle, background=False),
    lambda cycle: olocqs.Tracker(LIMITS, [0, 0], cycle),
    lambda cycle: olocqs.PathSpeed(1, speed=1, acceleration=1, cycle=cycle),
]


@pytest.mark.parametrize("make", MAKERS)
def test_a_misspelt_setting_is_an_error(make):
    with pytest.raises(AttributeError):
        make(0.001).sped = 0


@pytest.mark.parametrize("make", MAKERS)
def test_a_cycle_in_hertz_gets_a_note(make):
    with pytest.warns(olocqs.OlocqsWarning, match=r"for 500 Hz, give cycle=0\.002"):
        make(500)
