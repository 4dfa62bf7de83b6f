"""A continuous joint whose angles were wrapped into one turn."""

import json
import math
import warnings

import numpy as np
import pytest
from support.arms import limb, load

import olocqs
from olocqs.scenarios.arm import Overrides
from olocqs.scenarios.load import load_scenario

RATES = {"acceleration": 5, "jerk": 50}
WIDE = '<limit lower="-7" upper="7" velocity="2" effort="200"/>'
ROWS = [[3, 3], [-3, -3], [-2.5, -3]]


@pytest.fixture
def arm(tmp_path):
    parts = limb("roll", "base", "a", kind="continuous") + limb("bounded", "a", "b", more=WIDE)
    return load(tmp_path, parts, RATES)


def test_a_jump_by_a_turn_is_noted_only_for_a_continuous_joint(arm):
    with pytest.warns(olocqs.OlocqsWarning, match=r"row 1: .*roll.* from 3 to -3.*--unwrap"):
        olocqs.plan(ROWS, arm)
    with warnings.catch_warnings(action="error"):
        olocqs.plan([[2, 3], [-2, -3]], arm)
    generator = olocqs.Generator(arm, ROWS[0], background=False)
    with generator, pytest.warns(olocqs.OlocqsWarning, match="row 1: .*roll"):
        generator.push(ROWS[1])


def test_the_key_and_the_flag_take_the_short_way(arm, tmp_path):
    keys = {"robot": "arm.urdf", "limits": RATES, "waypoints": ROWS, "unwrap": True}
    (tmp_path / "move.json").write_text(json.dumps(keys))
    (tmp_path / "move.csv").write_text("roll,bounded\n3,3\n-3,-3\n-2.5,-3\n")
    flags = Overrides(robot=str(tmp_path / "arm.urdf"), limits=RATES, unwrap=True)
    expected = np.add(ROWS, [[0, 0], [math.tau, 0], [math.tau, 0]])
    assert load_scenario(tmp_path / "move.json").waypoints == pytest.approx(expected)
    assert load_scenario(tmp_path / "move.csv", flags).waypoints == pytest.approx(expected)
