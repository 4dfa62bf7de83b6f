"""A sample of the benchmarks' random problems with options, torque limits and curves."""

import numpy as np
import pytest
from support.oracles import judge, option_faults, option_problems, plan_scenario, waypoint_faults

ONCE_FAILED = {
    "option": (64, 317, 464, 534, 3090, 9633, 11105, 34934, 47011, 50688, 54267, 56906, 58503),
    "torque": (44, 4577, 6989, 16380, 19782),
    "retime": (),
}

pytestmark = pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning", "error::RuntimeWarning")


@pytest.mark.parametrize("kind", ["option", "torque", "retime"])
def test_each_is_solved_validly(kind):
    make = getattr(option_problems, f"{kind}_problem")
    verdicts = {seed: judge(make(seed).scenario) for seed in (*range(30), *ONCE_FAILED[kind])}
    assert {seed: verdict.detail for seed, verdict in verdicts.items() if verdict.kind} == {}


def test_the_second_opinion_finds_each_kind_of_fault():
    limits = {"velocity": [2, 2], "acceleration": [9, 9]}
    scenario = {"waypoints": [[0, 0], [1, 0], [1, 1]], "limits": limits}
    motion = plan_scenario(scenario)
    scenario |= {"tube": 1e-3, "tool_speed": 0.5, "min_duration": 9, "curve": 1}
    limits["torque"] = np.ones(2)
    expected = ["tube", "tool speed", "torque", "min duration", "off the curve"]
    assert option_faults(scenario, motion) == expected
    assert waypoint_faults(scenario, motion) == []
    scenario |= {"waypoints": [[0, 0], [0.9, 0], [1, 1]], "overshoot": 0.01}
    limits["position"] = [[0, 0.95], [-1, 1]]
    assert waypoint_faults(scenario, motion) == ["waypoint missed", "position limit", "overshoot"]
