"""Wall time and peak memory of whole `olocqs` processes, beside Python importing Numba.

python benchmarks/startup.py [COMMAND]

Given one of the table's commands, it prints only that one's median seconds and peak megabytes.
"""

import os
import statistics
import subprocess
import sys
import time

RUNS = 9
COMMANDS = {
    "python -c 'import numba'": ["-c", "import numba"],
    "olocqs --help": ["-m", "olocqs", "--help"],
    "olocqs plan puma560": ["-m", "olocqs", "plan", "puma560"],
}


def measure(arguments: list[str]) -> tuple[float, float]:
    """Seconds and megabytes of one run."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"python {' '.join(arguments)} ended with status {process.returncode}")
    bytes_in_unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - began, usage.ru_maxrss * bytes_in_unit / 1e6


def repeated(arguments: list[str]) -> tuple[float, float, float]:
    """Median and worst seconds, and peak megabytes."""
    measure(arguments)  # fills the caches
    seconds, megabytes = zip(*(measure(arguments) for _ in range(RUNS)), strict=True)
    return statistics.median(seconds), max(seconds), max(megabytes)


def main() -> None:
    if len(sys.argv) > 1:
        median, _, megabytes = repeated(COMMANDS[sys.argv[1]])
        print(median, megabytes)
        return
    print(f"{'command':26}{'median s':>10}{'worst s':>10}{'peak MB':>10}{'ratio':>8}")
    reference = 0.0
    for name, arguments in COMMANDS.items():
        median, worst, megabytes = repeated(arguments)
        reference = reference or median
        figures = f"{median:10.2f}{worst:10.2f}{megabytes:10.0f}"
        print(f"{name:26}{figures}{median / reference:8.1f}")


if __name__ == "__main__":
    main()
