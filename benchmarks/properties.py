"""Count the seeded problems on which a travel time is longer than another plan shows it need be.

python benchmarks/properties.py --first 20000 --count 250
python benchmarks/properties.py --only restart --kinds sparse moving --count 10000 --list
"""

import argparse
from collections.abc import Iterator

import _properties as of
from _harness import print_table

# Each property's bound, and its ratios for a problem and its seed.
PROPERTIES = {
    "limit": (1.01, lambda given, _: of.higher_limits(given)),
    "tolerance": (1.01, lambda given, _: of.wider_tolerances(given)),
    "tolerance-overshoot": (
        1.01,
        lambda given, seed: of.wider_tolerances(of.with_overshoot(given, seed)),
    ),
    "tube": (1.01, lambda given, _: of.wider_tubes(given)),
    "overlapping-tube": (1.01, of.overlapping_tubes),
    "reversal": (1.01, lambda given, _: of.reversal(given)),
    "resampling": (1.02, of.resampling),
    "restart": (1.05, lambda given, _: of.restarts(given, 25)),
    "restart-range": (1.05, lambda given, seed: of.restarts(of.in_range(given, seed), 8)),
    "restart-moving-end": (
        1.05,
        lambda given, seed: of.restarts(of.with_moving_end(given, seed), 8),
    ),
    "restart-tolerance": (1.05, lambda given, _: of.restarts(given | {"tolerance": 0.01}, 8)),
    "restart-tube": (1.05, lambda given, _: of.restarts(given | {"tube": 0.02}, 8)),
    "restart-wide-tube": (1.05, lambda given, _: of.restarts(given | {"tube": 0.2}, 8)),
}


def cell(name: str, kind: str, seeds: range, listed: bool) -> str:
    """The misses, the comparisons and the worst ratio."""
    bound, count, misses, worst = PROPERTIES[name][0], 0, 0, 0.0
    for seed, dof, ratio in ratios(name, kind, seeds):
        count, misses, worst = count + 1, misses + (ratio >= bound), max(worst, ratio)
        if listed and ratio >= bound:
            print(f"{name}, {kind}, seed {seed}, {dof} joints: {ratio:.3f}", flush=True)
    return f"{misses} of {count:,}; {worst:.3f}"


def ratios(name: str, kind: str, seeds: range) -> Iterator[tuple[int, int, float]]:
    """Each seed is tried on three joints and on six."""
    for seed in seeds:
        for dof in (3, 6):
            for ratio in PROPERTIES[name][1](of.problem(kind, seed, dof), seed):
                yield seed, dof, ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=PROPERTIES, default=list(PROPERTIES))
    parser.add_argument("--kinds", nargs="+", choices=of.KINDS, default=of.KINDS)
    parser.add_argument("--count", type=int, default=20, help="how many seeds")
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="the first seed")
    parser.add_argument("--list", action="store_true", help="print every miss")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    rows = [
        [name, PROPERTIES[name][0], *(cell(name, k, seeds, options.list) for k in options.kinds)]
        for name in options.only
    ]
    print_table("Misses, and the worst ratio", ("property", "bound", *options.kinds), rows)


if __name__ == "__main__":
    main()
