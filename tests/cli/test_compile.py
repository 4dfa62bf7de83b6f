"""`olocqs compile` fills the cache, and shares the work out with little of it done twice."""

import shutil

import numba
import pytest

from olocqs._precompile import all_kernels, next_kernel, stored_file
from olocqs.trajectory.kernel_cache import functions_in

SMALL = ("olocqs.trajectory.edit._counted_from", "olocqs.farm.playback.scaled_clock.rescale")


@pytest.fixture
def use_cache(monkeypatch):
    def use(folder):
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder))
        monkeypatch.setattr(numba.config, "CACHE_DIR", str(folder))

    return use


def test_it_compiles_what_is_missing_or_damaged_and_no_more(cli, use_cache, tmp_path):
    assert cli("compile").status == 0
    kernels, folder = all_kernels(), tmp_path / "olocqs"
    folder.mkdir()
    for kernel in kernels.values():
        shutil.copy(stored_file(kernel), folder)
    use_cache(tmp_path)
    lost, damaged = (stored_file(kernels[name]) for name in SMALL)
    lost.unlink()
    damaged.write_bytes(damaged.read_bytes()[:100])
    assert [cli("compile", "--json").json["compiled"] for _ in range(2)] == [2, 0]
    assert [stored_file(kernels[name]) for name in SMALL] == [lost, damaged]


def test_a_cache_that_cannot_be_written_is_named_at_once(cli, use_cache, tmp_path):
    (tmp_path / "file").touch()
    use_cache(tmp_path / "file")
    outcome = cli("compile")
    assert outcome.status == 2
    assert f"{tmp_path / 'file' / 'olocqs'} cannot be written" in outcome.err


def test_each_of_two_processes_gets_little_over_half_of_the_code():
    def size(functions):
        return sum(len(function.__code__.co_code) for function in functions)

    left = {name: functions_in(kernel) for name, kernel in all_kernels().items()}
    known = [set(), set()]
    while left:
        own = min(known, key=size)
        own |= left.pop(next_kernel(left, own, known))
    assert max(map(size, known)) < 0.6 * size(known[0] | known[1])
