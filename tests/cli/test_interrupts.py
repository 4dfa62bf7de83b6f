"""A signal that lands where Python would drop its exception still ends the command."""

import subprocess
import sys

import pytest

SCRIPT = """
import ctypes, signal, sys, time
from olocqs._cli.interrupts import unwind_on_signals

def _raw_object_cache_notify():
    signal.raise_signal(getattr(signal, sys.argv[1]))
    print("callback finished")

signal.signal(signal.SIGINT, signal.default_int_handler)
unwind_on_signals()
try:
    ctypes.CFUNCTYPE(None)(_raw_object_cache_notify)()
    for _ in range(2000):
        time.sleep(0.01)
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_in_a_callback_of_the_compiler_is_raised_after_it(name):
    done = subprocess.run([sys.executable, "-c", SCRIPT, name], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("callback finished\ninterrupted\n", "")


def test_the_compiler_still_names_its_callbacks_so():
    from llvmlite.binding import ExecutionEngine

    assert callable(ExecutionEngine._raw_object_cache_notify)
