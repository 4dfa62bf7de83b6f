"""A first run from Python says that it is compiling, but only where someone is watching."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import sys, olocqs
sys.stderr.isatty = lambda: {watched}
olocqs.Trajectory([0, 1], [[[1.0]]], [0])(0.5)
"""


@pytest.mark.parametrize("watched", [True, False])
def test_progress_is_shown_at_a_terminal_alone(watched, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT.format(watched=watched)],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stderr.count("Compiling kernels") == watched
