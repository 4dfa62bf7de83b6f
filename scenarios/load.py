"""`load_scenario`: from a bundled name, a scenario file or a file of waypoints."""

import dataclasses
import os
import re
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from olocqs.kinematics.pose import Pose
from olocqs.planners.registry import METHOD_NAMES, method_named
from olocqs.scenarios import waypoints
from olocqs.scenarios.arm import ArmSources, Overrides, portable
from olocqs.scenarios.catalogue import locate
from olocqs.scenarios.documents import parse_document
from olocqs.scenarios.keys import Context, extra_keys, reader_of
from olocqs.scenarios.numbers import parse_decimal, unit_name
from olocqs.scenarios.ranges import check_rows, nearest_zero
from olocqs.scenarios.recordings.read import Choice, is_scenario, read_recording, text_of
from olocqs.scenarios.scenario import END_RATES, Scenario, errors_naming
from olocqs.scenarios.schema import (
    FORMAT,
    LimitsSection,
    ScenarioFile,
    refuse_unknown_keys,
    validated,
)
from olocqs.scenarios.tables.headings import without_gripper
from olocqs.scenarios.tables.path import KnownJoints
from olocqs.scenarios.units import Units
from olocqs.scenarios.unwrapping import unwrapped
from olocqs.trajectory.arrays import Floats, default_joint_names
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.text import FilePath
from olocqs.trajectory.notes import note
from olocqs.trajectory.problem import make_problem

_NO_KEYS = ScenarioFile.model_construct(waypoints=[])
_DISTANCES = ("tolerance", "deviation", "overshoot", "tube")
_OTHER_FILES = {
    "breakpoints": "a trajectory, not a scenario",
    "joint_limits": "a limits file, not a scenario; give it with --limits",
}


def load_scenario(source: FilePath, overrides: Overrides | None = None) -> Scenario:
    """Read it into SI units. Whatever is wrong raises an `InputError` that names the file."""
    name = os.fspath(source)
    path = locate(name)
    text = text_of(path)
    overrides = overrides or Overrides()
    if text and text.lstrip().startswith(("<?xml", "<robot")):
        raise InputError(f"{name}: this is XML, not waypoints; give a URDF with --robot")
    if text and is_scenario(path, text):
        with errors_naming(name):
            return _from_document(parse_document(text, path), name, path, overrides)
    # A table names no robot and no limits file, so their faults are none of its own.
    sources = ArmSources(_NO_KEYS, path.parent, overrides)
    return _from_recording(name, path, text, _NO_KEYS, sources, overrides)[0]


def _from_recording(
    name: str,
    path: Path,
    text: str | None,
    file: ScenarioFile,
    sources: ArmSources,
    overrides: Overrides,
) -> tuple[Scenario, Units]:
    """The waypoints at `path`, under the keys of the scenario `file` that names it, if any."""
    prismatic = sources.draft.prismatic if sources.draft else None
    known = KnownJoints(sources.joint_names(), sources.dof(), prismatic)
    choice = Choice(
        _agreed_unit(file.units, overrides),
        overrides.columns or file.columns,
        overrides.topic or file.topic,
    )
    with errors_naming(name, others=sources.files):
        table = read_recording(path, text, known, choice)
        units = Units.named(table.unit, table.prismatic)
        limits, robot = sources.settle(table.names, units)
        scenario = Scenario(
            name,
            limits,
            robot,
            table.waypoints,
            _method(file, overrides),
            _options(file, overrides, units, table.times),
            lines=table.lines,
            files=(path, *sources.all_files),
            unit=table.unit or "rad",
        )
        check_rows(scenario, table.unit, units, "give --units deg")
        scenario = unwrapped(scenario, units) if overrides.unwrap or file.unwrap else scenario
        is_posed = isinstance(table.waypoints[0], Pose)
        return _with_joint_start(scenario) if is_posed else scenario, units


def _with_joint_start(scenario: Scenario) -> Scenario:
    """A table of poses says nothing of the arm's posture, so take the one nearest to zero."""
    from olocqs.farm.ik_branches import resolve_poses

    pose, *rest = scenario.waypoints
    problem = make_problem([nearest_zero(scenario.limits)], scenario.limits)
    with scenario.named_in_errors():
        rows = resolve_poses(problem, [pose], scenario.robot, method_named("fastest"), first_row=0)
    note(
        f"the first pose is taken with the joints at {(rows[0].round(4) + 0.0).tolist()}; to start "
        "from another posture, add joint columns and fill them in on the first row"
    )
    return dataclasses.replace(scenario, waypoints=[rows[0], *rest])


def _from_document(document: Any, name: str, path: Path, overrides: Overrides) -> Scenario:
    file, extra = _split_keys(document)
    sources = ArmSources(file, path.parent, overrides)
    readers = {key: reader_of(key) for key in extra}
    own = [reader for reader in readers.values() if hasattr(reader, "read_waypoints")]
    if isinstance(document["waypoints"], str):
        if own:
            raise InputError("`waypoints` names a file, but with these keys it must hold its rows")
        source = path.parent / portable(document["waypoints"])
        found = _from_recording(str(source), source, text_of(source), file, sources, overrides)
        scenario, units = found
        scenario = dataclasses.replace(scenario, name=name, lines=(), files=(path, *scenario.files))
        context = Context(units, scenario.limits, path.parent, document)
    else:
        scenario, context = _from_rows(document, file, name, path, sources, overrides, own)
    for key, reader in readers.items():
        scenario = reader.read(extra[key], scenario, context)
    return scenario


def _from_rows(
    document: dict[str, Any],
    file: ScenarioFile,
    name: str,
    path: Path,
    sources: ArmSources,
    overrides: Overrides,
    own: list[ModuleType],
) -> tuple[Scenario, Context]:
    """`own` are the readers of keys that read the waypoint rows themselves."""
    waypoints.check_count(len(file.waypoints))
    for key in ("columns", "topic"):
        if getattr(overrides, key) or getattr(file, key):
            raise InputError(f"{key} is for a file of waypoints, but this scenario holds its own")
    start = file.waypoints[0]
    if isinstance(start, str) and len(re.split(r"[,\s]+", start.strip())) > 1:
        raise InputError(f"waypoint row 0 is {start!r:.60}; write each row as a list: [0, 0.5]")
    names = sources.joint_names() or default_joint_names(sources.dof() or _width(start))
    if not sources.draft and len(names) > _width(start):
        names = without_gripper(names)
    unit = _agreed_unit(file.units, overrides)
    units = Units.named(
        unit, sources.draft.prismatic if sources.draft else np.zeros(len(names), bool)
    )
    limits, robot = sources.settle(names, units)
    context = Context(units, limits, path.parent, document)
    rows = (own[0] if own else waypoints).read_waypoints(file.waypoints, context)
    method, options = _method(file, overrides), _options(file, overrides, units)
    files = (path, *sources.all_files)
    scenario = Scenario(name, limits, robot, rows, method, options, files=files, unit=unit or "rad")
    if not own:
        check_rows(scenario, unit, units, "give `units: deg`")
    scenario = unwrapped(scenario, units) if overrides.unwrap or file.unwrap else scenario
    return scenario, context


def _split_keys(document: Any) -> tuple[ScenarioFile, dict[str, Any]]:
    """The common keys, checked, and the values of the others."""
    if not isinstance(document, dict):
        raise InputError(
            f"a scenario is a mapping with the key `waypoints`, but this is {document!r:.60}"
        )
    for key in _OTHER_FILES.keys() & document.keys():
        raise InputError(f"this is {_OTHER_FILES[key]}")
    version = document.get("format", FORMAT)
    if parse_decimal(str(version)) != FORMAT:
        raise InputError(f"format is {version!r:.40}, but this olocqs reads format {FORMAT} only")
    _refuse_misplaced(document)
    common = ScenarioFile.model_fields
    refuse_unknown_keys(document, [*common, *extra_keys()])
    given = {key: document[key] for key in document if key in common}
    names_a_file = isinstance(given.get("waypoints"), str)
    file = validated(ScenarioFile, given | {"waypoints": []} if names_a_file else given)
    return file, {key: value for key, value in document.items() if key not in common}


def _refuse_misplaced(document: dict[str, Any]) -> None:
    """Say where a value belongs, if it would be right somewhere else."""
    for key in filter(document.__contains__, LimitsSection.model_fields):
        raise InputError(f"`{key}` belongs under `limits`, as in limits: {{{key}: ...}}")
    limits = document.get("limits")
    if isinstance(limits, str) and limits.lower().endswith((".yaml", ".yml", ".json")):
        raise InputError(f"`limits` holds values; for a file, write limit_files: [{limits:.200}]")


def _width(row: Any) -> int:
    return len(row) if isinstance(row, list) else 1


def _agreed_unit(stated: str | None, overrides: Overrides) -> str | None:
    asked = None if overrides.units is None else unit_name(overrides.units)
    if stated and asked and stated != asked:
        raise InputError(f"the file says that its angles are in {stated}, but --units is {asked}")
    return stated or asked


def _method(file: ScenarioFile, overrides: Overrides) -> str:
    cuts_corners = file.deviation is not None or overrides.deviation is not None
    default = "corners" if cuts_corners else "fastest"
    name = (overrides.method or file.method or default).strip().lower()
    if name not in METHOD_NAMES:
        raise InputError(f"there is no method {name!r:.40}; choose from {', '.join(METHOD_NAMES)}")
    return name


def _options(
    file: ScenarioFile, overrides: Overrides, units: Units, times: Floats | None = None
) -> dict[str, Any]:
    """The keywords of `plan`. `times` are the waypoints' own [s], if they have any."""
    options: dict[str, Any] = {
        key: units.per_joint(values, key)
        for key in END_RATES
        if (values := getattr(file, key)) is not None
    }
    for key in (*_DISTANCES, "tool_speed", "min_duration"):
        value = getattr(file if getattr(overrides, key) is None else overrides, key)
        in_si = units.distance if key in _DISTANCES else float
        if isinstance(value, list):
            options[key] = np.array([in_si(one) for one in value])
        elif value is not None:
            options[key] = in_si(value)
    if overrides.keep_times or (file.keep_times and overrides.min_duration is None):
        if (overrides if overrides.keep_times else file).min_duration is not None:
            raise InputError("give keep_times or min_duration, not both")
        if times is None:
            raise InputError(
                "keep_times needs waypoints from a file with a time for each, that never fall"
            )
        options["min_duration"] = np.diff(times)
    return options
