"""The collector's state is the process's own, so each case has a process to itself."""

import subprocess
import sys

import pytest

PRELUDE = """
import gc, sys
from olocqs.trajectory.collector import hold_collector

def seen(thing):
    return any(found is thing for found in gc.get_objects())

def full_collections():
    before = gc.get_stats()[2]["collections"]
    kept = [[] for _ in range(400_000)]
    return gc.get_stats()[2]["collections"] - before

old, thresholds = [], gc.get_threshold()
"""
CASES = {
    "several loops": """
first, second = hold_collector(), hold_collector()
new = []
first()
assert not seen(old) and seen(new) and full_collections()
second()
assert seen(old) and gc.isenabled()
""",
    "a library is loaded in between": """
first = hold_collector()
import wave
second = hold_collector()
assert not seen(vars(wave))
first(), second()
assert seen(old) and seen(vars(wave))
""",
    "the user froze first": """
gc.freeze()
new = []
release = hold_collector()
assert not full_collections()
release()
assert not seen(old) and seen(new)
""",
    "the user freezes later": """
release = hold_collector()
gc.freeze()
release()
assert not seen(old)
""",
    "the user disabled it": """
gc.disable()
hold_collector()()
assert seen(old) and not gc.isenabled()
""",
}


@pytest.mark.parametrize("case", CASES)
def test_the_collector_is_left_as_the_user_set_it(case):
    script = f"{PRELUDE}{CASES[case]}assert gc.get_threshold() == thresholds"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
