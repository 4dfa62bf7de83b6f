"""A scenario's events, as they act on the planner through waypoints."""

import math
from collections import deque
from collections.abc import Sequence

from olocqs.farm.master.master import Master
from olocqs.scenarios.events.event import Event
from olocqs.trajectory.errors import InputError


class Script:
    """The events that are still to come.

    Attributes:
        diverted: a target or a stop has dropped the waypoints, those not yet revealed too.
    """

    def __init__(self, master: Master, events: Sequence[Event]) -> None:
        self._master, self._pending, self.diverted = master, deque(events), False
        speeds = [event for event in events if event.speed is not None]
        diversions = [event for event in events if event.diverts]
        stops = bool(diversions) and diversions[-1].stop
        if speeds and speeds[-1].speed == 0 and not stops:
            with speeds[-1].named_in_errors():
                raise InputError("this pause never ends; add a later speed, or `stop: true`")

    @property
    def next_time(self) -> float:
        """On the real clock [s]; `inf` when all the events are over."""
        return self._pending[0].time if self._pending else math.inf

    def act(self) -> bool:
        """Carry out the next event if its time has come, and say whether it had."""
        master = self._master
        if self.next_time > master.player.clock:
            return False
        event = self._pending.popleft()
        self.diverted |= event.diverts
        with event.named_in_errors():
            if event.limits is not None:
                master.request_limits(event.limits)
            if event.speed is not None:
                master.request_speed(event.speed)
            if event.stop:
                master.stop()
            elif event.target is not None:
                master.retarget(event.target)
        return True
