"""Ctrl-C and SIGTERM, as a `KeyboardInterrupt` that Python cannot drop."""

import _thread
import signal
import threading
import traceback
from types import FrameType

# Python prints and ignores what is raised in a finaliser or a callback from C. LLVM's callbacks are
# the first Python to run after most of a compilation's time, so a signal often lands in one.
_DEAF_FUNCTIONS = ("__del__", "_raw_object_cache_")
_RETRY_SECONDS = 0.01


def unwind_on_signals() -> None:
    """SIGTERM unwinds as Ctrl-C does, so that workers stop too. An ignored SIGINT stays so."""
    signal.signal(signal.SIGTERM, _interrupt)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)


def _interrupt(number: int, frame: FrameType | None) -> None:
    callers = (caller.f_code.co_name for caller, _ in traceback.walk_stack(frame))
    if not any(name.startswith(_DEAF_FUNCTIONS) for name in callers):
        raise KeyboardInterrupt
    retry = threading.Timer(_RETRY_SECONDS, _thread.interrupt_main, [number])
    retry.daemon = True
    retry.start()
