"""Plan one problem, and say what is wrong: a failure, an invalid motion, or a slow one."""

import contextlib
import math
import re
import time
from typing import NamedTuple

import numpy as np
from _harness import plan_scenario
from _problems import ENDS, witness
from _sampled_verifier import curve_of, option_faults, rest_to_rest_faults, waypoint_faults
from _verifier import faults

import olocqs

SLOWER = "slower than stopping"
_SAME_TIME = 1e-6  # relative


class Verdict(NamedTuple):
    seconds: float  # of planning
    kind: str = ""  # empty when all is well
    detail: str = ""


def judge(scenario: dict) -> Verdict:
    began = time.perf_counter()
    try:
        motion = plan_scenario(
            scenario | {"curve": curve_of(scenario)} if "curve" in scenario else scenario
        )
    except Exception as error:
        return Verdict(time.perf_counter() - began, f"failure: {_kind_of(error)}", repr(error))
    seconds = time.perf_counter() - began
    if found := _all_faults(scenario, motion):
        return Verdict(seconds, f"invalid: {found[0]}", f"invalid: {', '.join(found)}")
    if _has_options(scenario):  # the witness keeps none of them
        return Verdict(seconds)
    stopping = _stopping_time(scenario, motion.duration)
    if motion.duration > stopping * (1 + _SAME_TIME):
        size = "over" if motion.duration > 1.01 * stopping else "under"
        detail = f"{motion.duration:.9g} s, against {stopping:.9g} s with a stop at each point"
        return Verdict(seconds, f"{SLOWER}: by {size} 1%", detail)
    return Verdict(seconds)


def _has_options(scenario: dict) -> bool:
    return any(key in scenario for key in ("tube", "min_duration", "robot"))


def _all_faults(scenario: dict, motion: olocqs.Trajectory) -> list[str]:
    """Cubics are judged on their exact extremes, and all else on samples."""
    if not _has_options(scenario):
        return faults(scenario, motion)
    if "curve" in scenario:
        found = rest_to_rest_faults(scenario, motion)
    elif len(motion.coefficients) > 4 and not any(key in scenario for key in ENDS):
        found = rest_to_rest_faults(scenario, motion) + waypoint_faults(scenario, motion)
    else:
        widest = {"tolerance": np.max(scenario["tube"])} if "tube" in scenario else {}
        found = faults(scenario | widest, motion)
    return found or option_faults(scenario, motion)


def _kind_of(error: Exception) -> str:
    """The first fault that it names, without its joint and numbers."""
    fault = re.search(r"tried, joint \S+ (?:\(\S+\) )?([a-z ]+[a-z])", str(error))
    return fault[1] if fault else type(error).__name__


def _stopping_time(scenario: dict, enough: float) -> float:
    """The first and last segments count as their single moves, if those beat the witness.

    They are not planned if the rest already takes `enough`.
    """
    durations, points = witness(scenario), scenario["waypoints"]
    if len(points) == 2 or sum(durations[1:-1]) >= enough:
        return sum(durations)
    for segment, rows, keys in ((0, points[:2], ENDS[:2]), (-1, points[-2:], ENDS[2:])):
        ends = {key: scenario[key] for key in keys if key in scenario}
        if ends or durations[segment] == math.inf:
            move = {"limits": scenario["limits"], "waypoints": rows, **ends}
            if "overshoot" in scenario:
                move["overshoot"] = scenario["overshoot"] + scenario.get("tolerance", 0)
            with contextlib.suppress(olocqs.PlanningError):
                durations[segment] = min(durations[segment], plan_scenario(move).duration)
    return sum(durations)
