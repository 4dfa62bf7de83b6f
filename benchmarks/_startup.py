"""Wall time and peak memory of a whole Python process.

A child inherits its parent's peak memory, so the runs are started by this small script.
"""

import json
import os
import subprocess
import sys
import time


def whole_process(arguments: list[str], runs: int) -> tuple[list[float], float]:
    """The seconds of each warm run of `python ARGUMENTS`, and the peak megabytes."""
    printed = subprocess.check_output([sys.executable, __file__, str(runs + 1), *arguments])
    seconds, megabytes = zip(*json.loads(printed)[1:], strict=True)
    return list(seconds), max(megabytes)


def _measure(arguments: list[str]) -> tuple[float, float]:
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"python {' '.join(arguments)} ended with status {process.returncode}")
    bytes_in_unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - began, usage.ru_maxrss * bytes_in_unit / 1e6


if __name__ == "__main__":
    print(json.dumps([_measure(sys.argv[2:]) for _ in range(int(sys.argv[1]))]))
