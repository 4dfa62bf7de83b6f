"""A scenario's arm: its robot or bare joints, and its limits from every source, in order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from olocqs.scenarios.robots import load as robots
from olocqs.scenarios.units import Units
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.limits import Limits

if TYPE_CHECKING:
    from olocqs.kinematics.robot import Robot
    from olocqs.scenarios.robots.draft import RobotDraft
    from olocqs.scenarios.schema import ScenarioFile


@dataclass(frozen=True)
class Overrides:
    """The command line's settings, which win over the file's. Angles are in the file's units."""

    robot: str | None = None
    tip: str | None = None
    payload: Mapping[str, Any] | None = None
    friction: bool = False
    xacro_args: Mapping[str, str] = field(default_factory=dict)
    unwrap: bool = False
    limit_files: Sequence[Path] = ()
    limits: Mapping[str, Any] = field(default_factory=dict)
    units: str | None = None
    columns: str | None = None
    topic: str | None = None
    method: str | None = None
    tolerance: float | None = None
    overshoot: float | None = None
    deviation: float | None = None
    tube: float | list[float] | None = None
    tool_speed: float | list[float] | None = None
    min_duration: float | list[float] | None = None
    keep_times: bool = False


class ArmSources:
    """Settled in two steps, since the joints must be known before degrees can be converted."""

    def __init__(self, file: ScenarioFile, folder: Path, overrides: Overrides) -> None:
        own_files = [folder / portable(name) for name in file.limit_files or ()]
        own_limits = {name: value for name, value in file.limits or () if value is not None}
        layers = [*own_files, own_limits, *overrides.limit_files, dict(overrides.limits)]
        self._layers: list[Any] = [layer for layer in layers if layer]
        self.files = [*own_files, *overrides.limit_files]
        source = _robot_source(file, folder, overrides)
        self.draft = _read_robot(source, file, overrides)
        urdf = [] if source is None or source in robots.BUNDLED_ROBOTS else [Path(source)]
        self.all_files = [*self.files, *urdf]

    def joint_names(self) -> tuple[str, ...]:
        """Those of the robot, or else of the limit files; empty if there is neither."""
        return self.draft.joint_names if self.draft else robots.listed_joints(self.files)

    def dof(self) -> int | None:
        """As many joints as a limit has values; None if each limit is one number."""
        given = [layer for layer in self._layers if isinstance(layer, dict)]
        lists = (value for layer in given for value in layer.values() if isinstance(value, list))
        return next(map(len, lists), None)

    def settle(self, names: tuple[str, ...], units: Units) -> tuple[Limits, Robot | None]:
        layers = [units.limits(one) if isinstance(one, dict) else one for one in self._layers]
        if self.draft is not None:
            robot = robots.apply_limits(self.draft, layers)
            return robot.limits, robot
        given = {name for layer in layers if isinstance(layer, dict) for name in layer}
        missing = [name for name in ("velocity", "acceleration") if name not in given]
        if missing and not self.files:
            raise InputError(
                f"there is no {' or '.join(missing)} limit; give --{' and --'.join(missing)}, "
                "--limits FILE or --robot URDF (or `limits` in a scenario)"
            )
        return robots.limits_from_files(layers, names), None


def portable(name: str) -> Path:
    """A path from a file that may have been written on Windows, or begin with `~`."""
    path = Path(name.strip().replace("\\", "/"))
    return path.expanduser() if path.parts[:1] == ("~",) else path


def _robot_source(file: ScenarioFile, folder: Path, overrides: Overrides) -> str | Path | None:
    if overrides.robot or file.robot is None or file.robot in robots.BUNDLED_ROBOTS:
        return overrides.robot or file.robot
    return folder / portable(file.robot)


def _read_robot(
    source: str | Path | None, file: ScenarioFile, overrides: Overrides
) -> RobotDraft | None:
    settings: dict[str, Any] = {
        "tip": overrides.tip or file.tip,
        "payload": overrides.payload or (file.payload and dict(file.payload)),
        "friction": overrides.friction or file.friction,
        "xacro_args": {**(file.xacro_args or {}), **overrides.xacro_args},
    }
    if source is None:
        for name in filter(settings.get, settings):
            raise InputError(f"{name} needs a robot; give --robot URDF (or `robot` in a scenario)")
        return None
    return robots.read_robot(source, **settings)
