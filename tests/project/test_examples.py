"""Every file in examples/ runs, and those with a promise keep it."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.py"))

# Given the example's globals once it has run.
PROMISES = {
    "control_loop": lambda run: np.allclose(run["state"].position, run["waypoints"][-1]),
    "sensor_poses": lambda run: (
        run["passed"] == 4 and np.allclose(run["tip"], run["SIGHTINGS"][-1], atol=1e-3)
    ),
    "own_urdf": lambda run: Path("motion.csv").read_text().startswith("time,waist,shoulder,elbow"),
    "policy_chunks": lambda run: (
        np.array(run["results"]["follow"])
        < np.array(run["results"]["linear interpolation"]) * [1, 0.01, 0.05]
    ).all(),
    "mujoco_arm": lambda run: (
        0 < np.abs(run["errors"]).max() < 10
        and np.abs(run["efforts"]).max() < 100
        and Path("tracking_error.png").exists()
    ),
}


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_example(example, tmp_path, monkeypatch, capsys):
    if example.stem in ("mujoco_arm", "policy_chunks"):
        monkeypatch.setenv("MUJOCO_GL", "disable")
        pytest.importorskip("mujoco", reason="the extra `mujoco` is not installed")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(example)])
    pyplot.switch_backend("agg")
    run = runpy.run_path(str(example), run_name="__main__")
    pyplot.close("all")
    assert capsys.readouterr().out
    if example.stem in PROMISES:
        assert PROMISES[example.stem](run)
