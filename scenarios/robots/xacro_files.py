"""Expanding a xacro file, which can run expressions, and so is expanded only if named as one."""

import importlib.util
import json
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from olocqs.scenarios.robots.draft import listed
from olocqs.scenarios.robots.safe_xml import MAX_BYTES, Element
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.text import MEGABYTE
from olocqs.trajectory.notes import note

MAX_SECONDS = 20

_HOW_TO_GIVE = "--xacro-arg NAME:=VALUE, or xacro_args in a scenario or load_robot"


def is_xacro(path: Path) -> bool:
    return ".xacro" in [suffix.lower() for suffix in path.suffixes[-2:]]


def expand_xacro(path: Path, root: Element, arguments: Mapping[str, Any]) -> str:
    """The XML that the file stands for. `root` is the file as it is written."""
    if importlib.util.find_spec("xacro") is None:
        raise InputError(f"{path} is a xacro file, which needs: pip install 'olocqs[xacro]'")
    request = {"path": os.path.abspath(path), "arguments": _as_text(arguments)}
    try:
        run = subprocess.run(
            [sys.executable, "-P", "-m", "olocqs.scenarios.robots.xacro_process"],
            input=json.dumps(request).encode(),
            capture_output=True,
            timeout=MAX_SECONDS,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{path} takes over the limit of {MAX_SECONDS} s to expand") from None
    if run.returncode:
        last = run.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"{path}: xacro ended with status {run.returncode}. {last:.300}")
    answer = json.loads(run.stdout)
    if answer.get("error"):
        declared = [one.attributes.get("name", "") for one in root.find_all("xacro:arg")]
        takes = f"Its arguments are {listed(declared, 40)}; give" if declared else "Give"
        hint = f". {takes} them with {_HOW_TO_GIVE}"
        hint = hint if declared or "argument" in answer["error"] else ""
        raise InputError(f"{path} cannot be expanded: {answer['error']}{hint}")
    if len(answer["text"]) > MAX_BYTES:
        raise InputError(f"{path} expands to over the limit of {MAX_BYTES // MEGABYTE} MB")
    if answer["unused"]:
        note(f"{path} has no use for the xacro argument {listed(answer['unused'])}")
    return str(answer["text"])


def _as_text(arguments: Mapping[str, Any]) -> dict[str, str]:
    texts = {}
    for name, value in arguments.items():
        if not isinstance(name, str) or not isinstance(value, str | int | float | os.PathLike):
            raise InputError(f"the xacro argument {name!s:.40} is {value!r:.60}; it must be text")
        texts[name] = str(value).lower() if isinstance(value, bool) else str(value)
    return texts
