"""The one way to start a master, so that nothing compiles or is guessed once the arm moves."""

import contextlib
import os
from collections.abc import Sequence

from olocqs.farm.cluster.sharing import open_farm
from olocqs.farm.config import Config
from olocqs.farm.dispatcher import Dispatcher
from olocqs.farm.events import Listener
from olocqs.farm.log.writer import Log
from olocqs.farm.master.master import Master, Modes
from olocqs.farm.playback.committed_motion import CheckedPlan
from olocqs.farm.stopwatch import Stopwatch
from olocqs.farm.warm_up import calibrate, warm_up
from olocqs.farm.workers import Farm
from olocqs.icu.control import Icu


def launch(
    stack: contextlib.ExitStack,
    config: Config,
    first: CheckedPlan,
    icu: Icu,
    modes: Modes,
    *,
    workers: int = 0,
    address: str | None = None,
    farm: Farm | None = None,
    slowdown: float = 1.0,
    log: str | os.PathLike[str] | None = None,
    listeners: Sequence[Listener] = (),
) -> Master:
    """A master whose kernels and workers are warm and, under a deadline, whose ICU knows the costs.

    Args:
        stack: takes the log and the farm, and closes them.
        first: what the arm does until it is given a point.
        icu: it also has the control cycle.
        farm: one that is already open, in place of `workers` and `address`.
        slowdown: as for `Stopwatch`.
    """
    if log is not None:
        listeners = [*listeners, stack.enter_context(Log(log, config, icu.cycle))]
    farm = farm or stack.enter_context(open_farm(workers, address))
    dispatcher = Dispatcher(icu, farm, Stopwatch(icu.costs, slowdown))
    warm_up(config, farm)
    if modes.under_deadline:
        calibrate(config, first, dispatcher)
    master = Master(config, first, icu.cycle, dispatcher, modes, listeners)
    farm.report_to(master.record_fault)
    return master
