"""The cache never gives a stale kernel, and a cache that cannot be used costs only time."""

import os
import subprocess
import sys

import pytest

from olocqs.trajectory import faults, limits
from olocqs.trajectory.kernel_cache import dependencies

FILES = {
    "constants.py": "from typing import NamedTuple\nFACTOR = 2\nOFFSET = 0\n"
    "class Pair(NamedTuple):\n    first: int\n    second: int\n",
    "leaf.py": "@inner\ndef size():\n    return 1\n",
    "middle.py": "import constants\nfrom constants import FACTOR\nfrom leaf import size\n"
    "@inner\ndef scaled():\n    return FACTOR * size() + constants.OFFSET\n",
    "top.py": "from middle import scaled\n"
    "@kernel\ndef answer(pair):\n    return scaled() + pair.first\n",
}
SCRIPT = """
import sys
sys.path.insert(0, sys.argv[1])
exec(sys.argv[2])
from constants import Pair
from top import answer
print(answer(Pair(100, 200)), len(answer.stats.cache_hits))
"""
FULL_DISK = """
import pathlib
def write_half(path, content):
    with open(path, "wb") as file:
        file.write(content[: len(content) // 2])
    raise OSError(28, "No space left on device")
pathlib.Path.write_bytes = write_half
"""


class Project:
    def __init__(self, folder):
        self.folder = folder
        for name, text in FILES.items():
            header = "from olocqs.trajectory.compiled import inner, kernel\n"
            (folder / name).write_text(header + text)

    def edit(self, name, old, new):
        (self.folder / name).write_text((self.folder / name).read_text().replace(old, new))

    def answer_and_hits(self, first=""):
        command = [sys.executable, "-B", "-c", SCRIPT, self.folder, first]
        env = os.environ | {"NUMBA_CACHE_DIR": str(self.folder / "cache")}
        return [int(word) for word in subprocess.check_output(command, env=env).split()]


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_a_change_to_a_callee_a_constant_or_a_record_compiles_the_kernel_again(project):
    assert project.answer_and_hits() == [102, 0]
    assert project.answer_and_hits() == [102, 1]
    for name, old, new, answer in (
        ("leaf.py", "return 1", "return 4", 108),
        ("constants.py", "FACTOR = 2", "FACTOR = 3", 112),
        ("constants.py", "OFFSET = 0", "OFFSET = 1", 113),
        ("constants.py", "first: int\n    second", "second: int\n    first", 213),
    ):
        project.edit(name, old, new)
        assert project.answer_and_hits() == [answer, 0]


def test_a_failed_write_or_a_damaged_file_leaves_no_stale_kernel(project):
    assert project.answer_and_hits() == [102, 0]
    project.edit("leaf.py", "return 1", "return 4")
    assert project.answer_and_hits(FULL_DISK) == [108, 0]
    assert project.answer_and_hits() == [108, 0]
    for path in (project.folder / "cache").rglob("*.kernel"):
        path.write_bytes(path.read_bytes()[:1000])
    assert project.answer_and_hits() == [108, 0]


def test_the_checker_depends_on_the_rows_of_the_limit_table(monkeypatch):
    before = dependencies(faults.scan)
    assert dependencies(faults.scan) == before
    assert " at 0x" not in repr(before)
    monkeypatch.setattr(faults, "VELOCITY", limits.ACCELERATION)
    assert dependencies(faults.scan) != before
