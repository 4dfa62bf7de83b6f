"""The master's states, and its parts on their own."""

import contextlib

import numpy as np
import pytest

import olocqs
from olocqs.farm.config import configure
from olocqs.farm.events import Commit
from olocqs.farm.launch import launch
from olocqs.farm.master import limit_change, preemption, speed_override
from olocqs.farm.master.master import Modes
from olocqs.farm.playback.committed_motion import Point, Role
from olocqs.farm.records import Replan
from olocqs.farm.warm_up import first_plan
from olocqs.icu.control import Icu
from olocqs.planners.fastest.method import METHOD

LIMITS = olocqs.Limits(velocity=1, acceleration=2)


def moving(modes=Modes()):  # noqa: B008
    """A master whose joint cruises at 1 rad/s through 0.75 rad, bound for 4, and its events."""
    config, events = configure(LIMITS), []
    with contextlib.ExitStack() as stack:
        master = launch(
            stack, config, first_plan(config, [0]), Icu(), modes, listeners=[events.append]
        )
    master.push([4])
    master.plan_before_start()
    master.player.jump(1.0)
    events.clear()
    return master, events


def test_parts_propose_and_change_nothing():
    master, events = moving()
    before = master._snapshot()
    stop = preemption.propose_stop(before, 1.0, Role.STOP)
    assert stop.plan.trajectory.duration == pytest.approx(0.5)
    assert stop.plan.waypoints[-1] == pytest.approx(1.0)
    move = preemption.propose_move(before, 1.0, Point(2, np.array([2.0])))
    assert move.plan.trajectory.duration == pytest.approx(1.5)
    ramp = speed_override.propose_speed(before, 1.0, 0.5)
    assert ramp.plan is None and ramp.time_law[-1, 2] == ramp.scaling.speed == 0.5
    slower = before._replace(requested_limits=LIMITS.replace(velocity=0.25))
    scaling, config = limit_change.adopt(slower, 1.0)
    fit = limit_change.assess(slower._replace(scaling=scaling, config=config), 1.0)
    assert fit.rate == pytest.approx(0.25)
    assert master._snapshot() == before and not events and not master.has_work
    assert before.last_motion.successor is None and master.player.time_law is None


def test_a_proposal_for_a_motion_that_has_changed_is_made_again(monkeypatch):
    master, events = moving()
    propose = speed_override.propose_speed

    def overtaken(*given):
        master.retarget([2])
        return propose(*given)

    master.request_speed(0.5)
    with monkeypatch.context() as patch:
        patch.setattr(speed_override, "propose_speed", overtaken)
        master.extend()
    assert [type(event) for event in events][-1] is Commit and master.has_work
    master.extend()
    assert events[-1].time_law[-1, 2] == 0.5 and not master.has_work


def test_a_failed_replan_is_tried_from_rest_with_one_point(monkeypatch):
    master, events = moving()
    master.push([5])
    master.push([6])
    with monkeypatch.context() as patch:
        patch.setattr(METHOD, "solve", lambda request: 1 / 0)
        master.extend()
    while master.has_work:
        master.extend()
    replans = [(e.outcome, e.points) for e in events if isinstance(e, Replan)]
    assert replans == [("invalid", 2), ("committed", 1), ("committed", 1)]
    recovery = next(event for event in events if isinstance(event, Commit))
    assert recovery.splice.time == pytest.approx(4.5)


def test_a_stop_during_a_replan_voids_it():
    master, events = moving(Modes(on_planned=lambda *_: master.stop()))
    master.push([5])
    master.extend()
    assert events[-1].outcome == "dropped" and not master.has_work
    assert master.last_motion.plan.waypoints[-1] == pytest.approx(1.0)
