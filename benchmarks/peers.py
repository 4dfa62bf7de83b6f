"""Travel time, planning time and the limits really kept, beside Ruckig, TOPP-RA and COPP.

python benchmarks/peers.py [FOLDER]
"""

from collections.abc import Iterator

from _cases import Case, chosen_cases
from _harness import duration, figure, print_table, race
from _retimers import Copp, ToppRa
from _ruckig import RuckigStops

import olocqs
from olocqs.planners.verify import faults, limit_use
from olocqs.trajectory.problem import make_problem

SECONDS = 0.4  # of timing, for each planner on each case


class Ours:
    def __init__(self, name: str, case: Case) -> None:
        self.name = name
        self.solve = self.trajectory = case.plan


def broken_limits(motion: olocqs.Trajectory, case: Case) -> str:
    """What the checker finds, with how far each limit is passed."""
    found = faults(motion, make_problem(case.waypoints, case.limits), case.robot)
    broken = [
        f"{name} +{figure(100 * (peaks.max() - 1), 2)}%"
        for name, peaks in limit_use(motion, case.limits, case.robot).items()
        if any(f"{name} reaches" in fault for fault in found)
    ]
    if any("position reaches" in fault for fault in found):
        broken.append("range")
    return ", ".join(broken + [fault for fault in found if " reaches " not in fault][:1]) or "none"


def rows(case: Case) -> Iterator[list[str]]:
    """Each group begins with our planner. TOPP-RA is in the group that has no jerk limit."""
    free = case.without_jerk()
    groups = (
        (case, [Ours("olocqs", case), RuckigStops(case), Copp(case, 101, 2), Copp(case, 401, 2)]),
        (free, [Ours("olocqs, no jerk limit", free), ToppRa(free, 101), ToppRa(free, 1001)]),
    )
    label = case.name
    for standard, planners in groups:
        motions = [planner.trajectory() for planner in planners]
        timings = race([planner.solve for planner in planners], SECONDS)
        for planner, motion, times in zip(planners, motions, timings, strict=True):
            yield [
                label,
                planner.name,
                f"{motion.duration:.3f}",
                f"{motion.duration / motions[0].duration:.3f}",
                *map(duration, times),
                figure(times.median / timings[0].median),
                broken_limits(motion, standard),
            ]
            label = ""


def main() -> None:
    cases = chosen_cases(__doc__.splitlines()[0])
    times = ("travel s", "÷ ours", "planning, median", "p99", "worst", "÷ ours")
    for title, chosen in (
        ("Paths", [case for case in cases if case.robot is None]),
        ("Paths with torque limits", [case for case in cases if case.robot is not None]),
    ):
        headings = ("case", "planner", *times, "limits broken")
        print_table(title, headings, (row for case in chosen for row in rows(case)))


if __name__ == "__main__":
    main()
