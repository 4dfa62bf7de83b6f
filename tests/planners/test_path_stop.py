import pytest

from olocqs.planners.path_stop import nearest_stop
from olocqs.trajectory.errors import PlanningError


def planner(needed, tried):
    def plan_to_rest(count):
        tried.append(count)
        if count < needed:
            raise PlanningError("too fast")
        return count

    return plan_to_rest


@pytest.mark.parametrize("needed", [1, 2, 3, 5, 40, 700])
def test_the_stop_is_within_a_quarter_of_the_nearest_for_linear_work(needed):
    tried = []
    found = nearest_stop(planner(needed, tried), 1, 1000)
    assert needed <= found <= 1.25 * needed
    assert sum(tried) <= 6 * found


def test_no_count_outside_the_range_is_tried():
    tried = []
    assert nearest_stop(planner(99, tried), 3, 8) is None
    assert tried == [3, 4, 6, 8]
