"""A wheel, built from the sdist as an installer would, is whole and runs anywhere."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import olocqs

ROOT = Path(__file__).parents[2]
FOLDERS = [path.name for path in ROOT.iterdir() if (ROOT / "olocqs" / path.name).is_dir()]
FOLDERS = [name for name in FOLDERS if name != "__pycache__"]


def run(*command, **settings):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for folder in ("olocqs", *FOLDERS):
        no_caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / folder, source / folder, symlinks=True, ignore=no_caches)
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    run(sys.executable, "-m", "build", "--no-isolation", source)
    (built,) = (source / "dist").glob("*.whl")
    return built


def test_the_wheel_holds_every_module_and_data_file_and_nothing_else(wheel):
    wanted = {
        (Path(folder) / name).relative_to(ROOT).as_posix()
        for folder, _, names in os.walk(ROOT / "olocqs", followlinks=True)
        for name in names
        if "__pycache__" not in folder and not name.startswith(".")
    }
    held = set(zipfile.ZipFile(wheel).namelist())
    assert {"olocqs/py.typed", "olocqs/scenarios/bundled/puma560.yaml"} < wanted
    assert {name for name in held if ".dist-info/" not in name} == wanted
    assert f"olocqs-{olocqs.__version__}.dist-info/licenses/LICENSE" in held


def test_the_wheel_runs_beside_a_users_own_modules(wheel, tmp_path):
    site, work = tmp_path / "site", tmp_path / "work"
    pip = (sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile")
    run(*pip, "--target", site, wheel)
    work.mkdir()
    for folder in FOLDERS:
        (work / f"{folder}.py").write_text(f"raise SystemExit('imported the user\\'s {folder}')")
    (work / "path.csv").write_text("0\n1\n")
    # Uncompiled, since compiling a second copy of the kernels would take minutes.
    there = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(site), "NUMBA_DISABLE_JIT": "1"}}
    where = "import olocqs.kinematics.robot as robot; print(robot.__file__)"
    assert run(sys.executable, "-c", where, **there).startswith(str(site))
    assert "puma560.yaml" in run(site / "bin" / "olocqs", "scenarios", "puma560", **there)
    flags = ("--velocity", 1, "--acceleration", 2, "--json")
    result = json.loads(run(sys.executable, "-m", "olocqs", "plan", "path.csv", *flags, **there))
    assert result["duration"] == pytest.approx(1 / 1 + 1 / 2)
