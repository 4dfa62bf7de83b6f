"""The order of the tolerances, on which the planners and the checker rely."""

from olocqs.trajectory import tolerances


def test_each_stage_accepts_what_the_one_before_lets_through():
    assert 0 < tolerances.INPUT_SLACK < tolerances.PLANNING_SLACK < tolerances.ON_LIMIT_SLACK
    assert 2 * tolerances.ON_LIMIT_SLACK < tolerances.CHECKER_SLACK < tolerances.CHECKED_STATE_SLACK
