"""`olocqs compile`."""

import time

from olocqs._cli.options import JsonOption
from olocqs._cli.printing import say, show
from olocqs._cores import cores
from olocqs.farm.progress import progress_shown
from olocqs.trajectory.errors import InputError


def command(as_json: JsonOption = False) -> None:
    """Compile every kernel now, on all cores, so that no later run waits for one."""
    from olocqs._precompile import all_kernels, compile_kernels, missing

    began, kernels = time.perf_counter(), all_kernels()
    if not kernels:
        raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled")
    if left := missing(kernels):
        say(f"Compiling {len(left)} of {len(kernels)} kernels. That can take a few minutes.")
        with progress_shown("Compiling", lines=True) as advance:
            for done, _ in enumerate(compile_kernels(left, cores()), 1):
                advance(done, len(left))
    seconds = time.perf_counter() - began
    result = {"kernels": len(kernels), "compiled": len(left), "seconds": seconds}
    now = f"; {len(left)} took {seconds:.0f} s" if left else ""
    show(result, f"All {len(kernels)} kernels are compiled{now}.", as_json)
