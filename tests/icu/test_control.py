"""The ICU, on cost tables and made-up measurements."""

import math

import pytest

from olocqs import InputError
from olocqs.farm.dispatcher import Dispatcher
from olocqs.farm.records import pruned_from
from olocqs.farm.stopwatch import Stopwatch
from olocqs.farm.workers import InProcessFarm, Reply, Round
from olocqs.icu.control import Icu
from olocqs.icu.costs import Costs
from olocqs.icu.scheduling import list_schedule, outline
from olocqs.planners.method import Phase, Task


def tasks(*depths):
    return [
        Task(abs, (1,), "work", group=n) for n, count in enumerate(depths) for _ in range(count)
    ]


class Script:
    """A search that offers given phases."""

    def __init__(self, opening, closing=()):
        self.opening = [Phase("opening", tasks(*depths)) for depths in opening]
        self.closing = [Phase("closing", tasks(*depths), closing=True) for depths in closing]

    def next_phase(self):
        return next(iter(self.opening + self.closing), None)

    def merge(self, results):
        (self.opening or self.closing).pop(0)

    def wrap_up(self):
        self.opening = []


def dispatcher(table, farm=None, **settings):
    icu = Icu(Costs(table), **settings)
    return Dispatcher(icu, farm or InProcessFarm(), Stopwatch(icu.costs))


def taught(table):
    """An ICU that has seen two segments searched in four phases and closed in one."""
    icu = Icu(Costs(table))
    phase = [Task(abs, (1,), "work", size=2.0)]
    icu.remember([outline(phase, False)] * 4 + [outline(phase, True)], 2)
    return icu


def test_costs_are_a_high_quantile_that_ignores_a_lone_stall():
    costs = Costs()
    for seconds in [1.0] * 24 + [3.0] * 7 + [500.0]:
        costs.observe("work", 2.0, 2 * seconds)
    assert costs.predict("work", 10.0) == 30.0


def test_a_stall_among_the_first_measurements_is_ignored():
    costs = Costs()
    for seconds in (500.0, 1.0, 2.0, 1.0):
        costs.observe("work", 1.0, seconds)
    assert costs.predict("work") == 2.0


def test_costs_follow_a_change():
    costs = Costs()
    for seconds in [9.0] * 40 + [1.0] * 40:
        costs.observe("work", 1.0, seconds)
    assert costs.predict("work") == 1.0


def test_a_table_learns_nothing():
    costs = Costs({"work": 2.0})
    costs.observe("work", 1.0, 50.0)
    costs.relax(0.5)
    assert (costs.predict("work", 3), costs.predict("other")) == (6.0, 0.0)


@pytest.mark.parametrize("value", [-1, math.nan, math.inf, "fast", True])
def test_a_bad_cost_is_named(value):
    with pytest.raises(InputError, match="cost of 'check'"):
        Costs({"check": value})


def test_groups_are_cut_from_their_ends():
    allotment = list_schedule(tasks(4, 1, 3), Costs({"work": 1.0}), 0, None, available=5.0)
    assert sorted(allotment.batches[0]) == [0, 1, 4, 5, 6]


def test_late_phases_go_first_and_the_closing_phase_keeps_its_time():
    driver = dispatcher({"work": 1.0})
    driver.run(Script([[2]] * 4, [[3]]), math.inf)
    phases = driver.run(Script([[2]] * 4, [[3]]), 8.0)
    assert [len(phase.ran) for phase in phases] == [2, 2, 1, 3]
    assert pruned_from(phases) == ["phases", "candidates"]


@pytest.mark.parametrize(("seconds", "workers"), [(1e-5, 1), (2e-3, 3), (1.0, 6)])
def test_dearer_tasks_get_more_workers(seconds, workers):
    driver = dispatcher({"work": seconds, "message": 1e-3}, InProcessFarm(8))
    assert driver.run(Script([[1] * 6]), math.inf)[0].workers == workers


def test_tasks_stay_in_process_when_no_worker_could_answer_in_time():
    driver = dispatcher({"work": 1e-5, "message": 1e-3}, InProcessFarm(8))
    (phase,) = driver.run(Script([[1] * 6]), 1e-3)
    assert (phase.workers, len(phase.ran)) == (0, 6)


def test_a_round_is_charged_its_busiest_worker_and_its_messages():
    driver = dispatcher({"work": 1.0, "message": 0.01}, InProcessFarm(2))
    (phase,) = driver.run(Script([[3, 2]]), math.inf)
    assert driver.watch.now() == pytest.approx(3.03)
    assert sorted(task.worker for task in phase.tasks) == [0, 0, 0, 1, 1]


def test_lost_tasks_are_done_again_in_process():
    class Silent(InProcessFarm):
        def run(self, shares, timeout, deadline):
            return Round([Reply(k, fault="no answer") for k, _ in enumerate(shares)], 0.0)

    (phase,) = dispatcher({"work": 1.0}, Silent(2)).run(Script([[2, 2]]), 10.0)
    assert phase.ran == [0, 1, 2, 3] and phase.faults
    assert {task.worker for task in phase.tasks} == {-1}


def test_the_splice_is_early_when_planning_is_quick():
    assert taught({"work": 1e-3}).decide(2.0, 2, 0.0, 0).lead == pytest.approx(0.01)


def test_the_window_is_cut_before_inverse_dynamics_is_thinned():
    icu = taught({"work": 0.1, "id": 1e-4})
    decisions = [icu.decide(t_travel, 16, 1.0, 0) for t_travel in (9.0, 2.0, 0.7, 0.5, 0.3)]
    assert [decision.segments for decision in decisions] == [16, 4, 2, 2, 1]
    assert [decision.torque_step > 0 for decision in decisions[:4]] == [False, False, False, True]
    assert decisions[-1].lead == math.inf


@pytest.mark.parametrize("t_travel", [0.5, 1.0, 3.0, 50.0])
def test_the_splice_is_never_later_than_t_travel(t_travel):
    assert taught({"work": 0.1}).decide(t_travel, 8, 0.0, 0).lead < t_travel


def test_one_slow_spell_does_not_rule_out_searching_for_good():
    icu = taught(None)
    icu.costs.observe("work", 1.0, 5.0)
    leads = [icu.decide(1.0, 2, 0.0, 0).lead for _ in range(400)]
    assert leads[0] == math.inf and leads[-1] < 1.0
