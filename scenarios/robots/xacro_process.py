"""The process in which xacro runs: a JSON request comes in, and a JSON answer goes out.

xacro keeps global state, changes PyYAML's safe loader, prints, and evaluates the file's
expressions for as long as they take. In a process of its own, none of that touches the user's.
"""

import contextlib
import io
import json
import os
import re
import sys
import types
from pathlib import Path
from typing import Any

from olocqs.scenarios.robots.packages import find_package
from olocqs.scenarios.robots.safe_xml import MAX_BYTES, parse_xml
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.text import read_text

_MAX_MEMORY = 2**30  # [bytes]


def expand(path: Path, arguments: dict[str, str]) -> dict[str, Any]:
    """The expanded `text` and the `unused` arguments, or an `error`."""
    import xacro

    words: set[str] = set()

    def open_text(name: str) -> io.StringIO:
        os.stat(name)  # an optional include is passed over on an `OSError`
        text = read_text(name, MAX_BYTES)
        words.update(re.findall(r"[\w./-]+", text))
        if text.lstrip().startswith("<"):
            parse_xml(text, name)
            text = text.lstrip()
        return io.StringIO(text)

    # xacro asks ROS 2's package index for `$(find ...)`, so this stands in for it.
    index = types.ModuleType("ament_index_python.packages")
    vars(index)["get_package_share_directory"] = lambda name: str(find_package(name, path))
    sys.modules[index.__name__], xacro.open = index, open_text
    try:
        xacro.init_stacks(str(path))
        document = xacro.parse(None, str(path))
        # The robot's name is of no consequence, but is often an argument with no default.
        root = document.documentElement
        if not set(re.findall(r"\$\(arg (\w+)\)", root.getAttribute("name"))) <= set(arguments):
            root.setAttribute("name", path.name.partition(".")[0])
        xacro.process_doc(document, mappings=dict(arguments))
        return {"text": document.toxml(), "unused": sorted(arguments.keys() - words)}
    except InputError as error:
        return {"error": str(error)}
    except Exception as error:
        return {"error": _reason(error, xacro.filestack[-1:])}


def _reason(error: Exception, files: list[str]) -> str:
    reason = (
        " ".join(str(error).partition("when evaluating")[0].split())[:500] or type(error).__name__
    )
    if isinstance(error, RecursionError) or "recursion depth" in reason:
        return "its macros or includes call each other without end"
    if missing := re.search(r"Undefined substitution argument (\S+)", reason):
        return f"it needs the argument {missing[1]}"
    return reason + "".join(f" (in {Path(name).name})" for name in files)


if __name__ == "__main__":
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY, _MAX_MEMORY))
    request = json.load(sys.stdin)
    with contextlib.redirect_stdout(sys.stderr):
        answer = expand(Path(request["path"]), request["arguments"])
    json.dump(answer, sys.stdout)
