"""Kernels are loaded from their annotations."""

from typing import NamedTuple

import numba
import numpy as np
import pytest

from olocqs._precompile import all_kernels
from olocqs.trajectory.arrays import Floats, Floats2, Ints1
from olocqs.trajectory.compiled import signature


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
    kernels = all_kernels().values()
    assert len(kernels) > 30
    for kernel in kernels:
        assert len(signature(kernel)) == kernel.py_func.__code__.co_argcount
