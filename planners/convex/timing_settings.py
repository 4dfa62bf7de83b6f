"""The tuning of path timing."""

from typing import NamedTuple

from olocqs.planners.convex.solver import SETTINGS


class TimingSettings(NamedTuple):
    """Attributes:
    cells_by_time: cells of a stretch that are spread evenly over its duration.
    cells_by_velocity: further cells for each change of velocity by its own size.
    cells_by_acceleration: and for each change of acceleration by its peak.
    cells_by_rate: and for each change of x by a factor of e.
    cells_by_segment: and for each segment, if they have least durations.
    end_cell: the duration of the first and last cell, as a share of the stretch's.
    shortest_cell: the least duration of a cell, as a share of the mean.
    cell_growth: by how much of its width a cell may exceed its neighbour.
    coarse: the share of all those cells that the first rounds use.
    coarse_change, fine_change: the mean squared relative change of x, under which a round is the
        last on a coarse mesh, and the last of all.
    reach, fine_reach: the factor by which a round may change x, at first and near the end.
    margin: the share of each limit that is kept for what lies between samples.
    slow_down: the most that may be lost to a final uniform slow-down. If more would be, the spans
        that break a limit get a wider margin, and there is another round.
    spare_time: the share by which a least duration may be exceeded.
    first_pull: the weight of slowing a segment down, beside that of the others' time, at first.
    rounds: the most for a stretch; and as many again to meet least durations.
    """

    cells_by_time: float = 40.0
    cells_by_velocity: float = 3.0
    cells_by_acceleration: float = 2.0
    cells_by_rate: float = 1.2
    cells_by_segment: float = 4.0
    end_cell: float = 1e-3
    shortest_cell: float = 0.03
    cell_growth: float = 0.3
    coarse: float = 0.35
    coarse_change: float = 0.05
    fine_change: float = 0.01
    reach: float = 3.0
    fine_reach: float = 1.5
    margin: float = 1e-4
    slow_down: float = 2e-3
    spare_time: float = 2e-3
    first_pull: float = 0.3
    rounds: int = 30


TIMING = TimingSettings()

# A round's model is rough, so it is solved only to about 1e-4 of the travel time.
ROUND_SETTINGS = SETTINGS._replace(dual_tolerance=1e-3, least_gap=1e-4, first_slack=0.1)
# From rest to rest, the final slow-down mends rows in x and x' that are broken by about the margin.
RESTING_SETTINGS = ROUND_SETTINGS._replace(primal_tolerance=TIMING.margin)
