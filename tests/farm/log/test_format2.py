"""A log of format 2 gives its exact motion with no planner, or says where it is damaged."""

import json
from pathlib import Path

import numpy as np
import pytest

import olocqs
from olocqs.farm.log import schema
from olocqs.farm.log.lines import unpack, write_line
from olocqs.farm.log.reader import read_log
from olocqs.farm.playback.committed_motion import Role
from olocqs.kinematics.robot import model_of
from olocqs.planners.registry import method_named
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.replay import replay

GOLDEN = Path(__file__).with_name("golden") / "format-2.jsonl"


@pytest.fixture
def lines():
    return list(map(json.loads, GOLDEN.read_text().splitlines()))


def commits(lines):
    return [line for line in lines if line["event"] == "commit"]


def as_written(lines, folder):
    """With checksums that fit, as a later version would write them."""
    with open(folder / "run.jsonl", "wb") as file:
        checksum = 0
        for line in lines:
            arrays = line.get("arrays") or (unpack(line) if "float64" in line else ())
            fields = {key: line[key] for key in line if key not in ("crc", "float64", "arrays")}
            if arrays:
                fields |= {"shapes": [a.shape for a in arrays], "digest": schema.digest(*arrays)}
            checksum = write_line(file, fields, arrays, checksum)
    return folder / "run.jsonl"


def field_names(value, prefix=""):
    if isinstance(value, list):
        return {name for item in value for name in field_names(item, prefix)}
    if not isinstance(value, dict):
        return {prefix}
    prefix = value.get("event", prefix)
    return {name for key in value for name in field_names(value[key], f"{prefix}.{key}")}


def assert_is_the_golden_motion(trajectory):
    motion = json.loads(GOLDEN.with_suffix(".json").read_text())
    samples = trajectory(np.linspace(0, motion["duration"], len(motion["samples"])))
    np.testing.assert_allclose(samples, motion["samples"], atol=1e-12)
    np.testing.assert_allclose(trajectory.waypoint_times, motion["waypoint_times"], atol=1e-12)


def test_the_golden_log_gives_its_motion_with_no_planner(monkeypatch):
    for name in ("solve", "search"):
        monkeypatch.setattr(method_named("fastest"), name, None)
    assert_is_the_golden_motion(read_log(GOLDEN).trajectory)


def test_what_is_read_is_written_under_the_same_names(lines):
    for line in lines:
        del line["crc"]
        if line["event"] == "setup":
            assert json.loads(schema.as_text(schema.config_line(schema.read_config(line)))) == line
        if line["event"] == "replan":
            assert json.loads(schema.as_text(schema.replan_line(schema.read_replan(line)))) == line


@pytest.mark.filterwarnings("ignore:slowing down")
def test_a_log_written_today_has_the_golden_fields(lines, tmp_path):
    run = replay(load_scenario(GOLDEN.with_suffix(".yaml")), costs={}, log=tmp_path / "run.jsonl")
    written = list(map(json.loads, (tmp_path / "run.jsonl").read_text().splitlines()))
    assert field_names([line for line in lines if line["event"] != "fault"]) <= field_names(written)
    assert {line["outcome"] for line in written if "outcome" in line} <= set(schema.OUTCOMES)
    logged = read_log(tmp_path / "run.jsonl")
    assert np.array_equal(logged.trajectory.coefficients, run.trajectory.coefficients)
    assert logged.config.limits.velocity.tolist() == [0.8] * 3


def test_a_run_under_raised_limits_is_read(tmp_path):
    limits = olocqs.Limits(velocity=[1.0], acceleration=4, jerk=40)
    with olocqs.Generator(limits, [0], background=False, log=tmp_path / "run.jsonl") as generator:
        generator.limits = limits.replace(velocity=2)
        generator.retarget([4])
    motion = read_log(tmp_path / "run.jsonl").trajectory
    assert motion(motion.duration / 2, 1) == pytest.approx([2])


def test_every_role_has_a_name_and_the_released_ones_stay():
    assert set(schema.ROLES) == set(Role)
    assert {"planned", "move", "stopgap", "pause", "stop"} <= set(schema.ROLES.values())


def test_the_robots_columns_keep_their_meaning(lines):
    logged, robot = schema.read_config(lines[1]).robot, olocqs.load_robot("puma600")
    np.testing.assert_allclose(model_of(logged), model_of(robot), atol=1e-12)


def test_what_a_later_version_adds_is_passed_over(lines, tmp_path):
    later = [line | {"new": {"a": 1}} for line in lines]
    later.insert(3, {"event": "samples", "times": [0, 1]})
    commits(later)[1] |= {"role": "stream", "arrays": [*unpack(commits(lines)[1]), np.ones(2)]}
    assert_is_the_golden_motion(read_log(as_written(later, tmp_path)).trajectory)


def test_a_commit_may_replace_one_that_never_began(lines, tmp_path):
    second = commits(lines)[1]
    lines.insert(lines.index(second), second | {"number": 99, "time": 0.1})
    assert_is_the_golden_motion(read_log(as_written(lines, tmp_path)).trajectory)


def test_the_state_may_jump_only_where_the_log_says_so(lines, tmp_path):
    start, first = commits(lines)[:2]
    again = first | {"number": 2, "parent": 1, "time": 0.25, "elapsed": 0.25}
    with pytest.raises(olocqs.PlanningError, match="jumps"):
        read_log(as_written([*lines[:2], start, first, again], tmp_path))
    motion = read_log(as_written([*lines[:2], start, first, again | {"jump": True}], tmp_path))[1]
    np.testing.assert_allclose(motion(0.25 + 0.2), motion(0.2), atol=1e-12)


def test_a_motion_beyond_the_logged_limits_is_refused(lines, tmp_path):
    for line in lines:
        if line["event"] == "setup":
            line["limits"]["velocity"] = [0.1] * 3
    with pytest.raises(olocqs.PlanningError, match="velocity reaches"):
        read_log(as_written(lines, tmp_path))


def test_a_change_to_any_line_or_its_loss_is_found(tmp_path):
    texts, random = GOLDEN.read_text().splitlines(True), np.random.default_rng(0)
    for row, text in enumerate(texts[1:], 1):
        digits = [k for k, one in enumerate(text[:-20]) if one in "1234" and text[k - 1] in '.:"']
        changed = [text[:k] + "7" + text[k + 1 :] for k in random.choice(digits, 3)]
        for damaged in changed + [""] * (row + 1 < len(texts)):
            (tmp_path / "run.jsonl").write_text("".join([*texts[:row], damaged, *texts[row + 1 :]]))
            with pytest.raises(olocqs.InputError, match=f"line {row + 1}: "):
                read_log(tmp_path / "run.jsonl")


def test_a_commits_arrays_are_checked_against_its_digest(lines):
    line = commits(lines)[1]
    with pytest.raises(olocqs.InputError, match="digest"):
        unpack(line | {"digest": commits(lines)[0]["digest"]})


def test_a_log_cut_short_is_read_as_far_as_it_goes(cli, tmp_path):
    text = GOLDEN.read_text()
    (tmp_path / "run.jsonl").write_text(text[: text.rindex('"float64"') + 20])
    status, _, err = cli("replay", "run.jsonl")
    assert status == 0 and "cut short" in err


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "no motion"), ("[]\n", "not an olocqs log"), ('{"format": 3}\n', "has format 3")],
)
def test_other_files_are_refused(text, message, tmp_path):
    (tmp_path / "run.jsonl").write_text(text)
    with pytest.raises(olocqs.InputError, match=message):
        read_log(tmp_path / "run.jsonl")
