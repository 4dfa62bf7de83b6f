"""Plan seeded random problems, and judge each result with an independent verifier.

python benchmarks/random_problems.py --count 1000000
python benchmarks/random_problems.py --kind options --count 100000
python benchmarks/random_problems.py --kind torque --count 20000
python benchmarks/random_problems.py --kind retime --count 20000
python benchmarks/random_problems.py --first 1234 --save failure.json
"""

import argparse
import json
import shutil
import sys
import time
import warnings
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

from _harness import Times, duration, print_table
from _option_problems import option_problem, retime_problem, torque_problem
from _problems import SPREADS, Problem, random_problem
from _verdict import SLOWER, Verdict, judge

import olocqs

KINDS = {
    "plain": random_problem,
    "options": option_problem,
    "torque": torque_problem,
    "retime": retime_problem,
}
_SEEDS_SHOWN = 6
_PROGRESS_EVERY = 50_000


class Finding(NamedTuple):
    seed: int
    problem: Problem
    verdict: Verdict


def run(kind: str, seeds: range) -> tuple[dict[str, list[float]], dict[str, list[Finding]]]:
    """Planning times by spread, and findings by kind."""
    seconds, findings = defaultdict(list), defaultdict(list)
    for done, seed in enumerate(seeds, 1):
        problem = KINDS[kind](seed)
        verdict = judge(problem.scenario)
        seconds[problem.traits[0]].append(verdict.seconds)
        if verdict.kind:
            findings[verdict.kind].append(Finding(seed, problem, verdict))
        if done % _PROGRESS_EVERY == 0:
            print(f"{done:,} done, {sum(map(len, findings.values()))} found", file=sys.stderr)
    return seconds, findings


def summary_row(spread: str, seconds: list[float], findings: dict[str, list[Finding]]) -> list:
    counts = Counter(
        kind.split(":")[0]
        for kind, found in findings.items()
        for finding in found
        if finding.problem.traits[0] == spread
    )
    outcomes = (counts[outcome] for outcome in ("invalid", "failure", SLOWER))
    return [spread, f"{len(seconds):,}", *outcomes, *map(duration, Times.of(seconds))]


def kind_row(kind: str, found: list[Finding]) -> list:
    """The seeds shown are those of the smallest problems."""
    traits = Counter(trait for finding in found for trait in finding.problem.traits)
    smallest = sorted(found, key=lambda one: sum(map(len, one.problem.scenario["waypoints"])))
    return [
        kind,
        len(found),
        ", ".join(f"{trait} {count / len(found):.0%}" for trait, count in traits.most_common(6)),
        " ".join(str(finding.seed) for finding in smallest[:_SEEDS_SHOWN]),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kind", choices=KINDS, default="plain", help="of the problems")
    parser.add_argument("--count", type=int, default=10_000, help="how many problems")
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="the first seed")
    parser.add_argument("--save", type=Path, metavar="FILE", help="write the first as a scenario")
    parser.add_argument("--list", action="store_true", help="print every finding")
    options = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    warnings.simplefilter("ignore", olocqs.OlocqsWarning)
    if options.save:
        scenario, traits = KINDS[options.kind](options.first)
        if "robot" in scenario:
            urdf = shutil.copy(scenario["robot"], options.save.with_suffix(".urdf"))
            scenario["robot"] = str(Path(urdf).resolve())
        keys = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in scenario.items())
        options.save.write_text("{\n" + ",\n".join(keys) + "\n}\n")
        print(f"{', '.join(traits)}: {judge(scenario).detail or 'no fault'}")
        return

    run(options.kind, range(200 if options.kind == "plain" else 10))  # compiles
    began = time.perf_counter()
    seconds, findings = run(options.kind, range(options.first, options.first + options.count))
    print_table(
        f"{options.count:,} random problems, in {time.perf_counter() - began:.0f} s",
        ("limits", "problems", "invalid", "failed", SLOWER, "median", "p99", "worst"),
        (summary_row(spread, seconds[spread], findings) for spread in SPREADS if seconds[spread]),
    )
    if findings:
        rows = (kind_row(kind, found) for kind, found in sorted(findings.items()))
        print_table("By kind", ("kind", "count", "commonest traits", "seeds"), rows)
    for _, found in sorted(findings.items()) if options.list else ():
        for seed, problem, verdict in found:
            print(f"{seed} ({', '.join(problem.traits)}): {verdict.detail}")


if __name__ == "__main__":
    main()
