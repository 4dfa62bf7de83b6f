"""Kernels are loaded from their annotations."""

import importlib
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

import olocqs
from olocqs.trajectory.arrays import Floats, Floats2, Ints1
from olocqs.trajectory.compiled import signature

ROOT = Path(olocqs.__file__).parents[1]


class Record(NamedTuple):
    rows: Ints1
    scale: float


def test_annotations_give_the_types_that_numba_finds_in_a_call():
    def function(a: Floats2, b: Record, c: tuple[float, float], d: bool, e: int) -> None: ...

    values = (np.zeros((2, 3)), Record(np.arange(3), 1.0), (1.0, 2.0), True, 3)
    assert signature(numba.njit(function)) == tuple(map(numba.typeof, values))


def test_an_array_with_no_rank_is_refused():
    def function(a: Floats) -> None: ...

    with pytest.raises(TypeError, match="rank"):
        signature(numba.njit(function))


def test_every_kernel_has_a_signature():
    kernels = set()
    for folder in ("trajectory", "kinematics", "dynamics", "planners", "farm"):
        for path in (ROOT / folder).rglob("*.py"):
            if "kernel\ndef " in path.read_text(encoding="utf-8"):
                parts = path.relative_to(ROOT).with_suffix("").parts
                values = vars(importlib.import_module(".".join(("olocqs", *parts)))).values()
                kernels |= {value for value in values if hasattr(value, "py_func")}
    assert len(kernels) > 30
    for kernel in kernels:
        assert len(signature(kernel)) == kernel.py_func.__code__.co_argcount
