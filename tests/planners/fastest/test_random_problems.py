"""A sample of the benchmarks' random problems, and each kind that once went wrong.

To keep another, run benchmarks/random_problems.py --first SEED --save FILE, into failures/.
"""

import json
from pathlib import Path

import pytest
from support.oracles import faults, judge, problems

import olocqs

FAILURES = sorted(Path(__file__).with_name("failures").glob("*.json"))

pytestmark = pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")


def test_random_problems_are_solved_validly_and_no_slower_than_by_stopping():
    seeds = (*range(3000), 8481, 53632)
    verdicts = {seed: judge(problems.random_problem(seed).scenario) for seed in seeds}
    assert {seed: verdict.detail for seed, verdict in verdicts.items() if verdict.kind} == {}


@pytest.mark.parametrize("file", FAILURES, ids=lambda file: file.stem)
def test_a_kept_failure_stays_mended(file, cli):
    scenario = json.loads(file.read_text())
    assert judge(scenario).detail == ""
    assert cli("plan", file, "--out", "motion.json").status == 0
    assert faults(scenario, olocqs.Trajectory.load("motion.json")) == []
