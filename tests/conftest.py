"""Fixtures for every test."""

import itertools
import json
from typing import NamedTuple

import pytest

from olocqs._cli.main import run
from olocqs.trajectory.compiled import imported_kernels, signature


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """`cli("plan", path)` runs a command in this process, with `tmp_path` as its folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture(autouse=True)
def no_late_compilation():
    """An array of another layout would compile a kernel again, for seconds, as the arm moves."""
    before = [len(kernel.overloads) for kernel in imported_kernels]
    yield
    for kernel, count in itertools.zip_longest(imported_kernels, before, fillvalue=0):
        if len(kernel.overloads) > count:
            assert set(kernel.signatures[count:]) == {signature(kernel)}, kernel.__name__
