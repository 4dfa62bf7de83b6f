"""The via-point search, on functions whose minimum is known."""

import math

import pytest

from olocqs.planners.olocqs1988.climb import Climb, Settings


def climbed(time_of, span=math.inf, **settings):
    climb = Climb(Settings(**settings), span)
    while shifts := climb.shifts():
        climb.take([time_of(math.degrees(shift)) for shift in shifts])
    return climb


@pytest.mark.parametrize(("phases", "found"), [(0, 0), (1, -40), (2, -37), (3, -37.3), (4, -37.26)])
def test_each_phase_finds_one_more_digit(phases, found):
    climb = climbed(lambda shift: abs(shift + 37.26), phases=phases)
    assert math.degrees(climb.best) == pytest.approx(found)


def test_it_ends_once_a_phase_gains_less_than_the_tolerance():
    # The phases gain 3, 0.22 and 0.04 after the first; one at a time, as Table 5 counts them.
    climb = climbed(lambda shift: abs(shift + 36.74), tolerance=0.25, at_once=1)
    assert math.degrees(climb.best) == pytest.approx(-36.7)
    assert climb.history == [3, 4, 2 + 3, 2 + 3]


@pytest.mark.parametrize("at_once", [2, 3, 10])
def test_candidates_tried_at_once_give_the_result_of_one_at_a_time(at_once):
    def bumpy(shift):
        return abs(shift - 80) + 25 * math.sin(shift / 7)

    alone = climbed(bumpy, at_once=1)
    assert climbed(bumpy, at_once=at_once).best == pytest.approx(alone.best)


def test_a_phase_walks_no_more_than_r_steps():
    climb = climbed(lambda shift: abs(shift - 80), phases=2, candidates=2)
    assert math.degrees(climb.best) == pytest.approx(22)


def test_steps_longer_than_the_span_are_left_out():
    climb = climbed(lambda shift: abs(shift - 0.23) * 100, span=math.radians(0.5))
    assert math.degrees(climb.best) == pytest.approx(0.23)


def test_a_pruned_candidate_ends_the_search_with_the_best_so_far():
    climb = Climb(Settings(), math.inf)
    climb.take([2.0, 1.0, None])
    assert (climb.shifts(), math.degrees(climb.best)) == ([], pytest.approx(10))


def test_a_time_that_falls_for_ever_does_not_search_for_ever():
    assert len(climbed(lambda shift: -shift).tried) < 300
