"""`tube`, `tool_speed`, `min_duration` and `keep_times`, as keys and as flags."""

import json
from pathlib import Path

import numpy as np
import pytest

from olocqs import InputError
from olocqs.scenarios.arm import Overrides
from olocqs.scenarios.load import load_scenario

ROWS = [[0] * 6, [20, -20, 20, 0, 0, 0], [40, 0, 0, 10, 0, 0]]
SCENARIO = {"robot": "puma560", "units": "deg", "limits": {"acceleration": 300}, "waypoints": ROWS}


def written(tmp_path, **keys):
    (path := tmp_path / "case.json").write_text(json.dumps(SCENARIO | keys))
    return path


def test_degrees_scale_a_tube_but_no_speed_or_time(tmp_path):
    path = written(tmp_path, tube=[1, 2], tool_speed=["inf", 0.5], min_duration=3)
    options = load_scenario(path).options
    assert options["tube"] == pytest.approx(np.radians([1, 2]))
    assert (options["tool_speed"].tolist(), options["min_duration"]) == ([np.inf, 0.5], 3)
    assert load_scenario(path, Overrides(tube=3)).options["tube"] == pytest.approx(np.radians(3))


def test_a_files_own_times_become_least_durations(tmp_path):
    (tmp_path / "path.csv").write_text("time,a,b\n10,0,0\n12,1,1\n15,2,0\n")
    flags = {"limits": {"velocity": 1, "acceleration": 2}, "keep_times": True}
    keyed = tmp_path / "case.json"
    keyed.write_text(json.dumps({"waypoints": "path.csv", **flags}))
    for scenario in (
        load_scenario(tmp_path / "path.csv", Overrides(**flags)),
        load_scenario(keyed),
    ):
        assert scenario.options["min_duration"].tolist() == [2, 3]
    with pytest.raises(InputError, match="not both"):
        load_scenario(tmp_path / "path.csv", Overrides(min_duration=9, **flags))
    with pytest.raises(InputError, match="a time for each"):
        load_scenario(written(tmp_path, keep_times=True))


@pytest.mark.parametrize("command", ["plan", "replay"])
def test_check_verifies_each_option_that_a_plan_was_given(command, cli):
    path = written(Path())
    flags = ["--tube", "1", "--tool-speed", "0.4,0.2", "--min-duration", "2,0"]
    assert cli(command, path, *flags, "--out", "motion.json").status == 0
    use = json.loads(cli("check", path, "motion.json", *flags, "--json").out)["limit_use"]
    assert 0 < use["tube"] <= 1 + 1e-6
    assert 0.9 < use["tool_speed"] <= 1 + 1e-4
    for flag, value, fault in (
        ("--tube", "0.001", "the tube there"),
        ("--tool-speed", "0.15", "tool speed reaches"),
        ("--min-duration", "60", "min_duration 60"),
    ):
        checked = cli(
            "check",
            path,
            "motion.json",
            flag,
            value,
            "--tolerance",
            "1" if flag != "--tube" else "0",
        )
        assert (checked.status, fault in checked.out) == (1, True)
