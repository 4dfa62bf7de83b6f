"""The benchmarks' problems and verifier, which share no code with the product."""

import importlib
import sys
from pathlib import Path

import numpy as np

import olocqs


def _from_benchmarks(name):
    """The folder does not stay on the path, where its scripts would hide the tests' folders."""
    folder = str(Path(__file__).parents[2] / "benchmarks")
    sys.path.append(folder)
    try:
        return importlib.import_module(name)
    finally:
        sys.path.remove(folder)


problems = _from_benchmarks("_problems")
properties = _from_benchmarks("_properties")
option_problems = _from_benchmarks("_option_problems")
faults = _from_benchmarks("_verifier").faults
option_faults = _from_benchmarks("_sampled_verifier").option_faults
waypoint_faults = _from_benchmarks("_sampled_verifier").waypoint_faults
judge = _from_benchmarks("_verdict").judge
plan_scenario = _from_benchmarks("_harness").plan_scenario

ARM = {"velocity": [2.0, 2.5, 3.0], "acceleration": [4.0, 8.0, 6.0], "jerk": [20.0, 60.0, 15.0]}
NO_JERK = {name: ARM[name] for name in ("velocity", "acceleration")}


def path(seed, rows=6, dof=3):
    return np.random.default_rng(seed).uniform(-1, 1, (rows, dof))


def verified(waypoints, limits=ARM, **options):
    """The planned motion, once the independent verifier has passed it."""
    scenario = {"waypoints": waypoints, "limits": limits, **options}
    motion = plan_scenario(scenario)
    assert faults(scenario, motion) == []
    return motion


def stopping_time(waypoints, limits=ARM):
    """In closed form, from rest to rest through each segment."""
    return sum(problems.witness({"waypoints": np.asarray(waypoints).tolist(), "limits": limits}))


def samples(motion: olocqs.Trajectory, order=0, since=0.0, until=None, count=2001):
    """By SciPy."""
    times = np.linspace(since, motion.duration if until is None else until, count)
    return motion.to_ppoly()(times, order)


random_calls = _from_benchmarks("_random_calls")
