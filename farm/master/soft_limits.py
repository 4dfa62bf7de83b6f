"""Widening a running generator's soft position limits, for good, to a waypoint beyond them."""

from olocqs.farm.config import Config
from olocqs.farm.master.snapshot import Scaling, Snapshot
from olocqs.kinematics.robot import with_limits
from olocqs.trajectory.arrays import Floats
from olocqs.trajectory.limits import LOWER, UPPER, Limits, hard_range, limit_table, with_soft_range
from olocqs.trajectory.soft_limits import reaching


def widened(
    snapshot: Snapshot, row: Floats, is_pose: bool
) -> tuple[Config, Scaling, Limits] | None:
    """The config, scaling and requested limits that reach `row`; None if they do already.

    A pose may yet be given another branch, so it opens the whole hard range. What is committed
    stays valid in a wider range, and limits that were one object stay so.
    """
    config, scaling = snapshot.config, snapshot.scaling
    wider, hard = reaching(config.limits, row), hard_range(config.limits)
    if wider is config.limits or hard is None:
        return None
    ranges = hard if is_pose else limit_table(wider)[LOWER : UPPER + 1]
    old = (config.limits, scaling.former_limits, snapshot.requested_limits)
    by_identity = {id(limits): with_soft_range(limits, ranges) for limits in old}
    limits, former, requested = (by_identity[id(limits)] for limits in old)
    config = config._replace(
        limits=limits, robot=config.robot and with_limits(config.robot, limits)
    )
    return config, scaling._replace(former_limits=former), requested
