"""A wheel, built from the sdist as an installer would, is whole and runs anywhere, at once."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import olocqs
from olocqs._cores import cores
from olocqs._precompile import all_kernels, compile_kernels, missing, stored_file

ROOT = Path(__file__).parents[2]
FOLDERS = [path.name for path in ROOT.iterdir() if (ROOT / "olocqs" / path.name).is_dir()]
FOLDERS = [name for name in FOLDERS if name != "__pycache__"]
SHIPPED = "olocqs/trajectory/kernels"
FIRST_USE = """
import olocqs
from olocqs._cli.main import run

for scenario in ("puma560", "puma600-corners", "conveyor-blend"):
    assert run(["plan", scenario]) == 0
assert run(["plan", "puma560", "--method", "olocqs1988"]) == 0
limits = olocqs.Limits(velocity=[1, 1], acceleration=2, jerk=9)
olocqs.Tracker(limits, [0, 0]).step()
with olocqs.Generator(limits, [0, 0], workers=1) as generator:
    generator.push([1, 1])
    generator.step()
"""


def run(*command, **settings):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_of_the_source(folder):
    for name in ("olocqs", *FOLDERS):
        no_caches = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, folder / name, symlinks=True, ignore=no_caches)
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def build(source, *flags, **variables):
    kept = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    run(sys.executable, "-m", "build", "--no-isolation", *flags, source, env=kept | variables)
    (built,) = (source / "dist").glob("*.whl")
    return built


def kernels_in(wheel):
    names = map(Path, zipfile.ZipFile(wheel).namelist())
    return {name.name for name in names if name.parent == Path(SHIPPED)}


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    """A folder with this checkout's kernels and a stale one, to spare each build minutes."""
    folder, kernels = tmp_path_factory.mktemp("cache") / "olocqs", all_kernels()
    folder.mkdir()
    list(compile_kernels(missing(kernels), cores()))
    for kernel in kernels.values():
        shutil.copy(stored_file(kernel), folder)
    (folder / "stale.kernel").touch()
    return folder


@pytest.fixture(scope="module")
def wheel(tmp_path_factory, cache):
    source = copy_of_the_source(tmp_path_factory.mktemp("source"))
    return build(source, NUMBA_CACHE_DIR=str(cache.parent))


@pytest.fixture(scope="module")
def site(tmp_path_factory, wheel):
    folder = tmp_path_factory.mktemp("site")
    pip = (sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-compile")
    run(*pip, "--target", folder, wheel)
    return folder


def test_the_wheel_holds_every_module_and_data_file_and_nothing_else(wheel):
    wanted = {
        (Path(folder) / name).relative_to(ROOT).as_posix()
        for folder, _, names in os.walk(ROOT / "olocqs", followlinks=True)
        for name in names
        if "__pycache__" not in folder and not name.startswith(".")
    }
    wanted |= {f"{SHIPPED}/{stored_file(kernel).name}" for kernel in all_kernels().values()}
    held = set(zipfile.ZipFile(wheel).namelist())
    assert {"olocqs/py.typed", "olocqs/scenarios/bundled/puma560.yaml"} < wanted
    assert {name for name in held if ".dist-info/" not in name} == wanted
    assert f"olocqs-{olocqs.__version__}.dist-info/licenses/LICENSE" in held


def test_an_install_compiles_nothing_and_needs_no_home(site, tmp_path):
    """Whatever this process or its Ray worker compiled would land in the new cache."""
    (tmp_path / "file").touch()
    variables = {"PYTHONPATH": site, "HOME": tmp_path / "file" / "home"}
    variables |= {"NUMBA_CACHE_DIR": tmp_path / "new", "PYTHONDONTWRITEBYTECODE": "1"}
    before = set(site.rglob("*"))
    run(sys.executable, "-c", FIRST_USE, cwd=tmp_path, env=os.environ | variables)
    assert list(tmp_path.rglob("*.kernel")) == []
    assert set(site.rglob("*")) == before


def test_kernels_for_another_processor_are_not_used(site, tmp_path):
    variables = {"PYTHONPATH": site, "NUMBA_CACHE_DIR": tmp_path, "NUMBA_CPU_NAME": "generic"}
    script = "import olocqs; print(*olocqs.Trajectory([0, 1], [[[2.0]], [[1.0]]], [0])(0.5))"
    assert float(run(sys.executable, "-c", script, cwd=tmp_path, env=os.environ | variables)) == 2
    assert list(tmp_path.rglob("evaluate-*.kernel"))


def test_a_build_reuses_the_checkouts_kernels_and_outlives_one_that_fails(cache, wheel, tmp_path):
    source = copy_of_the_source(tmp_path)
    shutil.copytree(cache, source / "planners" / "__pycache__")
    (source / "farm" / "added.py").write_text(
        "from olocqs.trajectory.compiled import kernel\n"
        "@kernel\ndef broken(x: float):\n    return x.nothing\n"
        "@kernel\ndef sound(x: float):\n    return x\n"
    )
    (added,) = kernels_in(build(source, "--wheel")) ^ kernels_in(wheel)
    assert added.startswith("sound-")


def test_the_build_asks_for_the_numba_that_is_installed_with_it():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    shared = set(project["build-system"]["requires"]) & set(project["project"]["dependencies"])
    assert {"numba", "numpy"} <= {requirement.partition(">")[0] for requirement in shared}


def test_the_build_imports_nothing_that_it_does_not_ask_for(site, tmp_path):
    absent = [
        "eaik",
        "matplotlib",
        "pinocchio",
        "plotly",
        "pydantic",
        "ray",
        "rich",
        "typer",
        "yaml",
    ]
    script = (
        f"import runpy, sys; sys.modules.update(dict.fromkeys({absent}))\n"
        "runpy.run_module('olocqs._precompile', run_name='__main__')"
    )
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert run(sys.executable, "-B", "-c", script, **there) == ""  # and nothing is compiled again


def test_the_wheel_runs_beside_a_users_own_modules(site, tmp_path):
    for folder in FOLDERS:
        (tmp_path / f"{folder}.py").write_text(
            f"raise SystemExit('imported the user\\'s {folder}')"
        )
    (tmp_path / "path.csv").write_text("0\n1\n")
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = "import olocqs.kinematics.robot as robot; print(robot.__file__)"
    assert run(sys.executable, "-c", where, **there).startswith(str(site))
    assert "puma560.yaml" in run(site / "bin" / "olocqs", "scenarios", "puma560", **there)
    flags = ("--velocity", 1, "--acceleration", 2, "--json")
    result = json.loads(run(sys.executable, "-m", "olocqs", "plan", "path.csv", *flags, **there))
    assert result["duration"] == pytest.approx(1 / 1 + 1 / 2)
