"""Each speed target as a ratio to a peer in the same run, and whether it is met.

python benchmarks/targets.py [FOLDER]
"""

import itertools
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import _on_line
import numpy as np
from _cases import Case, chosen_cases, sparse_path
from _harness import Times, duration, figure, print_table, race
from _retimers import Copp, ToppRa

SECONDS = 1.0  # of timing, for each planner in each row
SPEED_HEADINGS = ("work", "ours, median", "p99", "worst", "peer", "median", "ours is", "target", "")

Row = list[str]


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def relative(ratio: float) -> str:
    if ratio == 1:
        return "as fast"
    return f"{figure(ratio)}× slower" if ratio > 1 else f"{figure(1 / ratio)}× faster"


def speed_row(work: str, ours: Times, peer: str, theirs: Times, allowed: float | None) -> Row:
    """`allowed` is the most that our median may be, over the peer's; None for no target."""
    ratio = ours.median / theirs.median
    target = ["", ""] if allowed is None else [relative(allowed), verdict(ratio <= allowed)]
    return [work, *map(duration, ours), peer, duration(theirs.median), relative(ratio), *target]


def against(case: Case, peer: ToppRa | Copp, allowed: float | None) -> Row:
    motion, theirs = case.plan(), peer.trajectory()
    ours, times = race([case.plan, peer.solve], SECONDS)
    work = f"`plan`, {case.name} ({motion.duration:.2f} s)"
    return speed_row(work, ours, f"{peer.name} ({theirs.duration:.2f} s)", times, allowed)


def off_line_rows(puma: Case, cases: list[Case]) -> Iterator[Row]:
    yield against(puma, ToppRa(puma, 101), 1 / 5)
    yield against(puma, Copp(puma, 1001, 1), 1 / 300)
    yield against(puma, Copp(puma, 101, 1), None)
    for case in cases:
        if "dense" in case.name:
            yield against(case, ToppRa(case, 401), 3)
        elif case.robot is not None:
            yield against(case, ToppRa(case, 1001), 1)


def on_line_rows(puma: Case) -> Iterator[Row]:
    ours, bare, from_arrays = _on_line.single_moves(puma.limits, SECONDS)
    yield speed_row("replan in process", _on_line.replans(puma, 1000), "Ruckig", bare, 50)
    yield speed_row("single move, 6 joints", ours, "Ruckig", bare, 3)
    yield speed_row("single move, 6 joints", ours, "Ruckig, input from arrays", from_arrays, None)
    ours, bare, read_out = _on_line.cycles(puma, SECONDS)
    yield speed_row("`Generator.step`", ours, "Ruckig's update loop", bare, 3)
    yield speed_row("`Generator.step`", ours, "the same, state read out", read_out, None)


def travel_row(case: Case) -> Row:
    free = case.without_jerk()
    ours, theirs = free.plan().duration, ToppRa(free, 1001).solve().duration
    return [
        case.name,
        f"{ours:.3f}",
        f"{theirs:.3f}",
        f"{ours / theirs:.3f}",
        verdict(ours <= theirs),
    ]


def bounded_rows(puma: Case) -> Iterator[Row]:
    random = np.random.default_rng(0)
    paths = [puma._replace(waypoints=sparse_path(random, 6, count)) for count in (300, 3000)]
    few, many = (times.median for times in race([path.plan for path in paths], SECONDS))
    growth = f"{duration(many)} ÷ {duration(few)} = {many / few:.1f}"
    yield ["`plan`, 3,000 points ÷ 300", growth, "linear: under 15", verdict(many < 15 * few)]

    late, passed = _on_line.cycles_on_ray(puma, 20)
    work = f"`Generator.step` at 1 kHz through {passed} points on Ray, p99.9"
    yield [work, duration(late), "under 200 µs", verdict(late < _on_line.CYCLE / 5)]

    seconds, megabytes = whole_process("olocqs plan puma560")
    yield ["`olocqs plan puma560`", duration(seconds), "under 1.5 s", verdict(seconds < 1.5)]
    yield ["its peak memory", f"{megabytes:.0f} MB", "under 300 MB", verdict(megabytes < 300)]
    seconds, _ = whole_process("olocqs --help")
    yield ["`olocqs --help`", duration(seconds), "under 0.3 s", verdict(seconds < 0.3)]


def whole_process(command: str) -> list[float]:
    """Median seconds and megabytes. A child of this process would inherit its peak memory."""
    script = [sys.executable, str(Path(__file__).with_name("startup.py")), command]
    return [float(word) for word in subprocess.check_output(script).split()]


def main() -> None:
    cases = chosen_cases(__doc__.splitlines()[0])
    puma = cases[0]
    rows = itertools.chain(off_line_rows(puma, cases), on_line_rows(puma))
    print_table("Planning time", SPEED_HEADINGS, rows)
    headings = ("case", "ours s", "TOPP-RA, 1,001 points", "ratio", "at most 1")
    print_table("Travel time with no jerk limit", headings, map(travel_row, cases))
    print_table("Other targets", ("work", "measured", "target", ""), bounded_rows(puma))


if __name__ == "__main__":
    main()
