"""Saving and loading trajectories, against SciPy, PyYAML and the csv module."""

import csv
import json
import os
import stat
import threading

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from scipy.interpolate import PPoly

from olocqs import InputError, Trajectory
from olocqs.trajectory.files.atomic import write_atomically


def motion(duration=1.2345, pieces=3, names=("a", "b")):
    coefficients = np.random.default_rng(0).normal(size=(4, pieces, len(names)))
    return Trajectory(np.linspace(0, duration, pieces + 1), coefficients, [0, duration], names)


def test_json_is_exact_and_scipy_evaluates_it(tmp_path):
    trajectory = motion(pieces=5000, names=("épaule", '"b"'))
    trajectory.save(tmp_path / "m.JSON")
    saved = json.loads((tmp_path / "m.JSON").read_text())
    assert set(saved) == {"format", "joint_names", "breakpoints", "coefficients", "waypoint_times"}
    assert_allclose(PPoly(saved["coefficients"], saved["breakpoints"])(0.77), trajectory(0.77))
    loaded = Trajectory.load(tmp_path / "m.JSON")
    for field in ("joint_names", "breakpoints", "coefficients", "waypoint_times"):
        assert np.array_equal(getattr(loaded, field), getattr(trajectory, field))


@pytest.mark.parametrize(("name", "separator"), [("m.csv", ","), ("m.tsv", "\t")])
def test_samples_are_at_the_rate_and_end_on_the_last_point(tmp_path, name, separator):
    trajectory = motion(names=("=1+1", "b,\tc"))
    trajectory.save(tmp_path / name, rate=100)
    with (tmp_path / name).open(newline="") as file:
        header, *rows = csv.reader(file, delimiter=separator)
    assert header[:4] == ["time", "'=1+1", "b,\tc", "'=1+1_velocity"]
    table = np.array(rows, float)
    assert table[:, 0].tolist() == [k / 100 for k in range(124)] + [1.2345]
    curve = PPoly(trajectory.coefficients, trajectory.breakpoints)
    assert_allclose(table[:, 1:], np.hstack([curve(table[:, 0], order) for order in range(3)]))
    assert table[-1, 1:3].tolist() == trajectory(trajectory.duration).tolist()


@pytest.mark.parametrize("duration", [0, 1e-12, 0.3, 0.1 + 0.2, 1 + 2e-10, 1.9999999999, 2.05])
def test_ros_times_rise_strictly_to_the_end(tmp_path, duration):
    motion(duration).save(tmp_path / "m.yaml", rate=10)
    points = yaml.safe_load((tmp_path / "m.yaml").read_text())["points"]
    stamps = [point["time_from_start"] for point in points]
    times = [stamp["sec"] * 10**9 + stamp["nanosec"] for stamp in stamps]
    assert times[0] == 0 and times == sorted(set(times))
    assert all(0 <= stamp["nanosec"] < 10**9 for stamp in stamps)
    assert abs(times[-1] - duration * 1e9) <= 1
    assert points[-1]["positions"] == motion(duration)(duration).tolist()


def test_ros_numbers_are_floats_and_names_are_text_in_yaml_1_1(tmp_path):
    values, names = [1e-5, -2e-7, 1.5e-5, 1e22], ["on", "1", "a: b", "肘"]
    Trajectory([0, 1], [[values]], [0, 1], names).save(tmp_path / "m.yml", rate=1)
    message = yaml.safe_load((tmp_path / "m.yml").read_text(encoding="utf-8"))
    assert (message["joint_names"], message["points"][0]["positions"]) == (names, values)


@pytest.mark.parametrize(
    ("name", "rate", "message"),
    [
        ("m.txt", None, "end its name in .json"),
        ("m.json", 10, "a rate is for"),
        ("m.csv", 0, "rate is 0"),
        ("m.csv", float("nan"), "rate is nan"),
        ("m.csv", "fast", "rate is 'fast'"),
        ("m.csv", 1e6, "limit of 20,000,000 samples"),
        ("none/m.csv", None, "there is no folder"),
    ],
)
def test_refused_saves_write_nothing(tmp_path, name, rate, message):
    with pytest.raises(InputError, match=message):
        motion(100).save(tmp_path / name, rate)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "format is 2"),
        ({"breakpoints": [0, None]}, "breakpoints holds null"),
        ({"breakpoints": [0, -1]}, "never fall"),
        ({"coefficients": [[[True]]]}, "coefficients holds true"),
        ({"coefficients": [[[1]], [[1, 2]]]}, "coefficients"),
        ({"coefficients": [[[float("nan")]]]}, "not finite"),
        ({"joint_names": "a"}, "list of names"),
        ({"joint_names": ["a", "b"]}, "2 joint_names for 1 joints"),
    ],
)
def test_damaged_json(tmp_path, changes, message):
    whole = {"breakpoints": [0, 1], "coefficients": [[[1]]], "waypoint_times": [0, 1]}
    (tmp_path / "m.json").write_text(json.dumps(whole | changes))
    with pytest.raises(InputError, match=rf"m\.json: .*{message}"):
        Trajectory.load(tmp_path / "m.json")


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    def pieces():
        yield "new"
        raise KeyboardInterrupt

    (tmp_path / "f").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_atomically(tmp_path / "f", pieces())
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"f": "old"}


def test_links_permissions_and_pipes_survive_a_write(tmp_path):
    file, link, pipe = tmp_path / "file", tmp_path / "link", tmp_path / "pipe"
    file.touch(0o640)
    link.symlink_to(file)
    write_atomically(link, "new")
    assert link.is_symlink()
    assert (file.read_text(), stat.S_IMODE(file.stat().st_mode)) == ("new", 0o640)
    os.mkfifo(pipe)
    writer = threading.Thread(target=write_atomically, args=(pipe, b"through"), daemon=True)
    writer.start()
    assert pipe.read_bytes() == b"through"
    writer.join()
    assert pipe.is_fifo()
