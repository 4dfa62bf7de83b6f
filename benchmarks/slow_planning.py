"""The PUMA 560 case on line, with every task of the search made ever slower.

python benchmarks/slow_planning.py [WORKERS]
"""

import sys

from olocqs.farm.cluster.sharing import open_farm
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.replay import replay

SLOWDOWNS = (1, 100, 300, 1000, 3000, 10_000, 30_000, 100_000, 1_000_000)
REPEATS = 5


def main(workers: int) -> None:
    scenario = load_scenario("puma560")
    print("slowdown  travel time: median (least to most)  missed  pruned")
    with open_farm(workers) as farm:
        for slowdown in SLOWDOWNS:
            runs = [replay(scenario, farm=farm, slowdown=slowdown) for _ in range(REPEATS)]
            times = sorted(run.trajectory.duration for run in runs)
            pruned = {name: 0 for run in runs for row in run.segments for name in row.pruned}
            print(
                f"{slowdown:8}  {times[REPEATS // 2]:14.3f} s ({times[0]:.3f} to {times[-1]:.3f})"
                f"  {sum(run.missed for run in runs):6}  {', '.join(pruned) or 'nothing'}"
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 0)
