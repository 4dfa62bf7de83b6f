"""Scenario files: overrides, degrees, and a clear message for each usual mistake."""

import json
import math
import warnings
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from olocqs import InputError, OlocqsWarning
from olocqs.scenarios.arm import Overrides
from olocqs.scenarios.catalogue import bundled_scenarios, copy_out, description
from olocqs.scenarios.documents import MAX_ROWS
from olocqs.scenarios.load import load_scenario

SLIDER = str(Path(__file__).with_name("golden") / "slider.urdf")
LIMITS = {"velocity": [1, 2], "acceleration": 3}
PLAIN = {"limits": LIMITS, "waypoints": [[0, 0], [1, 0.5]]}
POSE = {"xyz": [0.5, 0, 0.3], "quat_xyzw": [0, 0, 0, 1]}


@pytest.fixture
def load(tmp_path):
    def call(changes, **overrides):
        (tmp_path / "s.json").write_text(json.dumps(PLAIN | changes))
        return load_scenario(tmp_path / "s.json", Overrides(**overrides))

    return call


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tolerence": 1}, "unknown key 'tolerence'; did you mean 'tolerance'"),
        ({"limits": LIMITS | {"Jerk": 1}}, "limits: unknown key 'Jerk'; did you mean 'jerk'"),
        ({"format": 2, "new": 1}, "format is 2, but this olocqs reads format 1"),
        ({"format": True}, "format is True"),
        ({"units": None}, "must be rad or deg, not nothing"),
        ({"units": "grad"}, "must be rad or deg, not 'grad'"),
        ({"method": "quick"}, "no method 'quick'; choose from fastest"),
        ({"limits": [1]}, r"limits is \[1\]; it must be a mapping"),
        ({"limits": {"velocity": 1}}, "no acceleration limit; give --acceleration"),
        ({"limits": LIMITS | {"jerk": [1, 0]}}, "jerk limit of joint 2 is 0"),
        ({"limits": LIMITS | {"jerk": -90}, "units": "deg"}, "jerk limit of joint 1 is -90"),
        ({"limits": LIMITS | {"jerk": [1, math.nan]}}, "jerk: joint 2: nan is not a number"),
        ({"limits": LIMITS | {"jerk": [1, 2, 3]}}, "jerk limit has 3 values, but there are 2"),
        ({"limits": LIMITS | {"position": [-1, 1]}}, r"joint 1: -1 is not a \[lower, upper\]"),
        ({"limits": LIMITS | {"torque": 5}}, "torque limits need a robot"),
        ({"waypoints": []}, "no waypoints"),
        ({"waypoints": None}, "waypoints is empty; it must be a list"),
        ({"waypoints": [[0, 0], [1]]}, "waypoint row 1 has 1 value, but there are 2 joints"),
        ({"waypoints": [[0], [1, 1]]}, "waypoint row 0 has 1 value"),
        ({"waypoints": [[0, 0], [1, True]]}, "waypoint row 1, joint 2: True is not a number"),
        ({"waypoints": [[0, 0], [1, math.nan]]}, "waypoint row 1, joint 2: nan is not"),
        ({"waypoints": [[0, 0], [math.inf, 1]]}, "waypoint row 1, joint 1: inf is not finite"),
        ({"waypoints": [[0, 0], [1, "0,5"]]}, "joint 2: '0,5' is not a number; write a decimal"),
        ({"waypoints": [[0, 0], "1 2"]}, "waypoint row 1 is '1 2'; it must be a list"),
        ({"waypoints": [POSE]}, "row 0 is the start"),
        ({"waypoints": [[0, 0], POSE]}, "a pose needs a robot"),
        ({"waypoints": [[0, 0], {"xyz": [0, 0, 0]}]}, "waypoint row 1, quat_xyzw is missing"),
        ({"waypoints": [[0, 0], POSE | {"quat_xyzw": [0] * 4}]}, "waypoint row 1: .* length 0"),
        ({"start_velocity": [1]}, "start_velocity has 1 value, but there are 2 joints"),
        ({"tip": "tool"}, "tip needs a robot"),
        ({"robot": "arm.urdf"}, "arm.urdf: there is no such file"),
        ({"breakpoints": []}, "a trajectory, not a scenario"),
        ({"waypoints": [0] * (MAX_ROWS + 1)}, "limit of 250,000"),
    ],
)
def test_mistakes(load, changes, message):
    with pytest.raises(InputError, match=rf"s\.json: .*{message}"):
        load(changes)


def test_numbers_may_be_quoted_and_one_joint_needs_no_brackets(load):
    scenario = load({"limits": {"velocity": "1e-3", "acceleration": 1}, "waypoints": [0, " 2 "]})
    assert scenario.limits.velocity.tolist() == [0.001]
    assert scenario.waypoints.tolist() == [[0], [2]]


def test_later_sources_of_limits_win_and_null_keeps_the_robots(load, tmp_path):
    file = tmp_path / "limits.yaml"
    file.write_text("joint_limits:\n  turn: {max_acceleration: 7, max_jerk: 8}")
    own = {"velocity": [None, 0.25], "acceleration": 3, "jerk": 4, "torque": ["inf", None]}
    flags = {"jerk": [9, math.nan]}
    scenario = load({"robot": SLIDER, "limits": own}, limit_files=[file], limits=flags)
    assert scenario.limits.velocity.tolist() == [2, 0.25]
    assert scenario.limits.acceleration.tolist() == [7, 3]
    assert scenario.limits.jerk.tolist() == [9, 4]
    assert scenario.limits.torque.tolist() == [math.inf, 300]


def test_options_are_in_the_files_units_and_cannot_contradict_them(load):
    scenario = load({"units": "Degrees", "tolerance": 1}, limits={"jerk": 180}, tolerance=18)
    assert_allclose([*scenario.limits.jerk, scenario.options["tolerance"] * 10], math.pi)
    assert_allclose(load({}, units="deg").waypoints[1, 0], math.pi / 180)
    with pytest.raises(InputError, match="in deg, but --units is rad"):
        load({"units": "deg"}, units="rad")


def test_degrees_are_suspected_but_never_converted_or_wrapped(load):
    turns = {"waypoints": [[0, 0], [90, 0.2]]}
    with pytest.warns(OlocqsWarning, match=r"look like degrees \(joint 1 reaches 90\)"):
        assert load(turns).waypoints[1, 0] == 90
    with pytest.raises(InputError, match=r"row 1, joint 1 \(turn\).*outside.*`units: deg`"):
        load(turns | {"robot": SLIDER, "limits": {"acceleration": 1}})
    with warnings.catch_warnings(action="error"):
        load(turns | {"units": "rad"})
        load({"waypoints": [[0, 0], [6.28, -5]]})


def test_a_range_error_is_in_the_files_units(load):
    limits = LIMITS | {"position": [[-90, 90], None]}
    with pytest.raises(InputError, match=r"row 1, joint 1: 100° is outside .*\[-90°, 90°\]"):
        load({"units": "deg", "limits": limits, "waypoints": [[0, 0], [100, 0]]})


def test_the_puma_case_is_table_1():
    scenario = load_scenario("puma560")
    assert (scenario.robot.name, scenario.waypoints.shape) == ("puma560", (8, 6))
    assert_allclose(scenario.waypoints[3] * 180 / math.pi, [130, -45, 120, 110, -60, 70])
    with pytest.raises(InputError, match=r"neither a file nor a bundled scenario.*puma560"):
        load_scenario("puma650")


@pytest.mark.parametrize("name", bundled_scenarios())
def test_each_bundled_scenario_is_described_and_loads_when_copied_out(name, tmp_path):
    path = bundled_scenarios()[name]
    assert path.read_text(encoding="utf-8").startswith(f"# {description(path)}\n")
    assert load_scenario(copy_out(name, tmp_path)[0]).limits == load_scenario(name).limits
