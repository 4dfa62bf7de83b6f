"""The direction of imports, the public names, and what starting up may load."""

import ast
import graphlib
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import olocqs
from olocqs.planners.registry import METHOD_NAMES

ROOT = Path(__file__).parents[2]
MAY_IMPORT = {
    "trajectory": set(),
    "kinematics": {"trajectory"},
    "dynamics": {"kinematics", "trajectory"},
    "planners": {"dynamics", "kinematics", "trajectory"},
    "icu": {"trajectory"},
    "farm": {"icu", "planners", "dynamics", "kinematics", "trajectory"},
    "scenarios": {"farm", "icu", "planners", "dynamics", "kinematics", "trajectory"},
}
IMPURE = {"ray", "time", "datetime", "socket", "subprocess", "pathlib", "shutil"}
PEERS = {"ruckig", "toppra", "copp", "copp_py"}


def imports(source, package):
    """The dotted name of everything that the source imports, wherever in it."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = package[: len(package) + 1 - node.level] if node.level else []
            module = [*parent, *filter(None, [node.module])]
            yield from (".".join([*module, alias.name]) for alias in node.names)


def forbidden(source, package):
    folder = package[1]
    outside = PEERS | MAY_IMPORT.keys() | (IMPURE if folder in ("planners", "icu") else set())
    ours = MAY_IMPORT[folder] | {folder, "__version__"}
    names = [name.split(".") for name in imports(source, package)]
    return [
        ".".join(name)
        for name in names
        if name[0] in outside or (name[0] == "olocqs" and "".join(name[1:2]) not in ours)
    ]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_downwards(folder):
    found = {
        str(path.relative_to(ROOT)): forbidden(
            path.read_text(encoding="utf-8"), ["olocqs", *path.relative_to(ROOT).parent.parts]
        )
        for path in (ROOT / folder).rglob("*.py")
    }
    assert found
    assert {path: names for path, names in found.items() if names} == {}


@pytest.mark.parametrize(
    "source",
    [
        "import olocqs.farm.master.master",
        "def f():\n from olocqs import farm",
        "from ...icu import costs",
        "from olocqs import plan",
        "import olocqs",
        "import kinematics",
        "from time import perf_counter",
    ],
)
def test_the_check_sees_each_way_to_import(source):
    assert forbidden(source, ["olocqs", "planners", "fastest"])


def import_circle(sources):
    """The modules of a circle among {dotted name: source}, or None. Every import counts."""

    def module_of(name):
        return name if name in sources or not name else module_of(name.rpartition(".")[0])

    graph = {
        module: {module_of(name) for name in imports(source, module.split(".")[:-1])}
        for module, source in sources.items()
    }
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_no_imports_go_in_a_circle():
    sources = {
        ".".join(["olocqs", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(
            ".__init__"
        ): path.read_text(encoding="utf-8")
        for folder in MAY_IMPORT
        for path in (ROOT / folder).rglob("*.py")
    }
    assert "olocqs.farm.master.master" in sources
    assert import_circle(sources) is None


@pytest.mark.parametrize(
    "back", ["if TYPE_CHECKING:\n from p.a import A", "def f():\n from . import a", "import p.a"]
)
def test_the_check_sees_each_way_to_close_a_circle(back):
    assert set(import_circle({"p.a": "from p.b import B", "p.b": back})) == {"p.a", "p.b"}


def test_the_farm_knows_no_method_by_name():
    """A name may be a default argument or be in a message, but nothing is compared with one."""
    for path in (ROOT / "farm").rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        compared = {
            part.value
            for node in ast.walk(ast.parse(source))
            if isinstance(node, ast.Compare | ast.Match)
            for part in ast.walk(node)
            if isinstance(part, ast.Constant)
        }
        assert not compared & set(METHOD_NAMES), path
        assert "resolves_targets" not in source, path


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_each_folder_is_linked_and_every_folder_of_code_is_a_package(folder):
    assert (ROOT / "olocqs" / folder).resolve() == (ROOT / folder).resolve()
    for path in (ROOT / folder).rglob("*.py"):
        assert path.with_name("__init__.py").exists(), path


def test_type_checkers_see_the_same_public_names_as_python():
    tree = ast.parse(Path(olocqs.__file__).read_text(encoding="utf-8"))
    declared = {
        alias.name: node.module
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    assert sorted(declared) == sorted(olocqs.__all__) == sorted(olocqs._HOMES)
    for name, module in declared.items():
        assert getattr(olocqs, name) is getattr(importlib.import_module(module), name)
        assert getattr(olocqs, name).__doc__
    with pytest.raises(AttributeError, match="no attribute 'Limit'"):
        olocqs.Limit  # noqa: B018


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


def test_help_loads_no_numerical_library():
    loaded = loaded_by("from olocqs._cli.main import run\nrun(['--help']), run(['plan', '-h'])")
    assert "olocqs._cli.plan" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "ray", "matplotlib"}


def test_the_public_names_load_no_ray_pinocchio_or_plotting():
    loaded = loaded_by("from olocqs import *")
    assert "olocqs.trajectory.limits" in loaded
    assert not loaded & {"ray", "pinocchio", "matplotlib"}
