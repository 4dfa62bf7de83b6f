"""Where the ICU puts the splice of an improvement."""

import math

import pytest

from olocqs.icu.control import Icu
from olocqs.icu.costs import Costs
from olocqs.icu.improvement import ImprovementBudget
from olocqs.icu.scheduling import Outline

TABLE = {"step": 0.01, "check": 0.001, "message": 0.001}


def budget(t_travel, table=TABLE, candidates=1):
    """For two segments, after one search of them that had five phases."""
    icu = Icu(Costs(table)).improving
    icu.remember([Outline(False, {"step": 2.0 * candidates}, candidates, 1, candidates)] * 5, 2)
    return ImprovementBudget(icu, t_travel, 2, 0.0)


def test_the_lead_holds_the_search_and_the_checks():
    assert budget(1.0).lead(0, 0.0, 0.0) == pytest.approx(5 * 0.02 + 0.002)
    assert budget(1.0).search_end(0.102) == pytest.approx(0.1)


def test_candidates_on_workers_of_their_own_cost_only_messages():
    assert budget(1.0, candidates=3).lead(3, 0.0, 0.0) == pytest.approx(5 * 0.024 + 0.002)


def test_the_lead_is_at_most_half_of_t_travel_unless_the_splice_is_later_anyway():
    assert budget(0.1).lead(0, 0.0, 0.0) == pytest.approx(0.05)
    assert budget(1.0).lead(0, 0.6, 0.0) == math.inf
    assert budget(1.0).lead(0, 0.6, 0.8) == 0.8


def test_a_task_that_would_hold_up_a_new_point_runs_only_on_a_worker():
    slow = budget(1.0, TABLE | {"step": 0.1})
    assert (slow.lead(0, 0.0, 0.0), slow.lead(1, 0.0, 0.0)) == (math.inf, 0.5)


def test_improvements_leave_the_forecast_of_replans_alone():
    icu = Icu(Costs(TABLE))
    icu.improving.remember([Outline(False, {"step": 1.0}, 1, 1, 1)], 1)
    assert (icu.forecast(1, 0).opening, icu.improving.forecast(1, 0).opening) == (0, 0.01)


def test_one_dear_search_delays_the_splice_of_replans_only():
    icu = Icu(Costs(TABLE))
    for size in (9.0, 1.0, 2.0):
        for own in (icu, icu.improving):
            own.remember([Outline(False, {"step": size}, 1, 1, 1)], 1)
    assert (icu.forecast(1, 0).opening, icu.improving.forecast(1, 0).opening) == (0.09, 0.02)
