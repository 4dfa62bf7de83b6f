"""The `olocqs` command: it gathers the subcommands, and turns every ending into an exit status."""

import functools
import gc
import importlib
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any, NoReturn

import typer

import olocqs
from olocqs._cli.compiling import compilation_shown
from olocqs._cli.interrupts import unwind_on_signals
from olocqs._cli.printing import notes_shown, say
from olocqs.trajectory.errors import InputError, OlocqsError

# Each is a module beside this one, with a function `command`.
COMMANDS = ("plan", "replay", "check", "scenarios", "reproduce", "scale", "batch", "compile")
_WITHOUT_KERNELS = ("scenarios",)

NO_VALID_MOTION, BAD_INPUT, INTERNAL_ERROR = 1, 2, 70
INTERRUPTED, BROKEN_PIPE = 130, 141  # as a shell reports SIGINT and SIGPIPE


def main() -> NoReturn:
    """Run the command line of this process."""
    unwind_on_signals()
    status = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError, AttributeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python would try again, and complain
    gc.freeze()  # spares the last collection, which takes a tenth of a second with Numba loaded
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Run one command line, and return its exit status."""
    try:
        with notes_shown():
            _application()(arguments or ["--help"], prog_name="olocqs")
    except SystemExit as ending:
        return int(ending.code or 0)
    except (Exception, KeyboardInterrupt) as error:
        return _report(error)
    return 0


def _application() -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    application.callback()(_root)
    for name in COMMANDS:
        command = importlib.import_module(f"olocqs._cli.{name}").command
        if name not in _WITHOUT_KERNELS:
            command = compilation_shown()(command)
        application.command(name)(_guarded(command))
    return application


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"olocqs {olocqs.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Minimum-time trajectories for robot arms. To begin: olocqs replay puma560"""


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Report a command's errors before typer does: it would give a broken pipe status 1."""

    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            command(**arguments)
        except typer.Exit, typer.BadParameter:
            raise
        except (Exception, KeyboardInterrupt) as error:
            raise typer.Exit(_report(error)) from None

    return guarded


def _report(error: BaseException) -> int:
    """Say what went wrong, and return the exit status for it."""
    if os.environ.get("OLOCQS_TRACEBACK"):
        sys.excepthook(type(error), error, error.__traceback__)
    if _was_interrupted(error):
        say("interrupted")
        return INTERRUPTED
    if isinstance(error, BrokenPipeError):
        return BROKEN_PIPE
    if isinstance(error, OlocqsError):
        say(f"error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else NO_VALID_MOTION
    if isinstance(error, OSError):
        say(f"error: {error.filename or 'input or output failed'}: {error.strerror or error}")
        return BAD_INPUT
    if isinstance(error, MemoryError):
        say("error: out of memory")
        return NO_VALID_MOTION
    say(f"internal error: {type(error).__name__}: {error}")
    say("This is a fault in olocqs. Set OLOCQS_TRACEBACK=1 for details to put in a report.")
    return INTERNAL_ERROR


def _was_interrupted(error: BaseException | None) -> bool:
    """Ctrl-C inside an import or a kernel comes out as the cause of some other error."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
