"""500 exact points, taken from a plan at random moments, beside COPP on a spline through them.

python benchmarks/uneven_points.py
"""

import numpy as np
from _cases import Case, seeded_cases
from _harness import duration, figure, print_table, race
from _retimers import Copp

POINTS, COPP_POINTS, COPP_ROUNDS = 500, 1001, 1


def row(source: Case) -> list[str]:
    motion = source.plan()
    moments = np.r_[0, np.sort(np.random.default_rng(0).random(POINTS - 2)), 1] * motion.duration
    case = source._replace(waypoints=motion(moments))
    copp = Copp(case, COPP_POINTS, COPP_ROUNDS)
    ours, theirs = race((case.plan, copp.solve), seconds=0.5, at_least=2)
    return [
        source.name.removeprefix("seeded-"),
        f"{case.plan().duration / motion.duration:.4f}",
        f"{copp.solve()[0][-1] / motion.duration:.4f}",
        duration(ours.median),
        figure(theirs.median / ours.median),
    ]


def main() -> None:
    headings = ("source", "travel", "COPP's travel", "planning", "times faster than COPP")
    sources = (case for case in seeded_cases() if "sparse" in case.name)
    print_table("Travel times as multiples of the source's", headings, map(row, sources))


if __name__ == "__main__":
    main()
