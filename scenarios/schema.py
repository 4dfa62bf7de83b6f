"""The keys of a scenario file, format 1, and plain messages for values that do not fit them."""

import difflib
import math
from collections.abc import Collection, Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainValidator, ValidationError

from olocqs.scenarios.numbers import number, numbers, unit_name
from olocqs.trajectory.errors import InputError

FORMAT = 1


def _one_or_many(value: Any) -> float | list[float]:
    return numbers(value, "value") if isinstance(value, list) else number(value)


def _per_joint(value: Any) -> list[float]:
    return numbers(value if isinstance(value, list) else [value], "joint")


def _magnitudes(value: Any) -> float | list[float]:
    return _bounds(value, "joint") if isinstance(value, list) else number(value)


def _bounds(values: list[Any], each: str) -> list[float]:
    """Null leaves a joint's limit as it was, and becomes NaN, which a limit layer takes so."""
    given = numbers([0 if value is None else value for value in values], each)
    return [math.nan if value is None else one for value, one in zip(values, given, strict=True)]


def _ranges(value: Any) -> list[list[float]]:
    if not isinstance(value, list):
        raise ValueError("give one [lower, upper] pair for each joint")
    return [_range(pair, joint + 1) for joint, pair in enumerate(value)]


def _range(pair: Any, joint: int) -> list[float]:
    pair = [None, None] if pair is None else pair
    if not isinstance(pair, list) or len(pair) != 2:
        raise ValueError(f"joint {joint}: {pair!r:.40} is not a [lower, upper] pair")
    return _bounds(pair, f"joint {joint}, bound")


Number = Annotated[float, PlainValidator(number)]
PerJoint = Annotated[list[float], PlainValidator(_per_joint)]
OneOrMany = Annotated[float | list[float], PlainValidator(_one_or_many)]
Magnitudes = Annotated[float | list[float], PlainValidator(_magnitudes)]


class Section(BaseModel):
    """A mapping in a scenario file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class LimitsSection(Section):
    position: Annotated[list[list[float]], PlainValidator(_ranges)] | None = None
    velocity: Magnitudes | None = None
    acceleration: Magnitudes | None = None
    jerk: Magnitudes | None = None
    torque: Magnitudes | None = None


class PayloadSection(Section):
    mass: Number
    xyz: tuple[Number, Number, Number] = (0.0, 0.0, 0.0)


class PoseSection(Section):
    xyz: tuple[Number, Number, Number]
    quat_xyzw: tuple[Number, Number, Number, Number]


def _payload(value: Any) -> Any:
    return value if isinstance(value, dict) else {"mass": value}


def _names(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _columns(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


class ScenarioFile(Section):
    """The keys that every scenario may have; each module of `scenarios.keys` adds one more."""

    format: Any = FORMAT
    units: Annotated[str | None, PlainValidator(unit_name)] = None
    robot: str | None = None
    tip: str | None = None
    payload: Annotated[PayloadSection, BeforeValidator(_payload)] | None = None
    friction: bool = False
    xacro_args: dict[str, Any] | None = None
    unwrap: bool = False
    limit_files: Annotated[list[str], BeforeValidator(_names)] | None = None
    limits: LimitsSection | None = None
    waypoints: list[Any]
    columns: Annotated[str | None, PlainValidator(_columns)] = None
    topic: str | None = None
    start_velocity: PerJoint | None = None
    start_acceleration: PerJoint | None = None
    end_velocity: PerJoint | None = None
    end_acceleration: PerJoint | None = None
    tolerance: Number | None = None
    overshoot: Number | None = None
    method: str | None = None
    deviation: OneOrMany | None = None
    tube: OneOrMany | None = None
    tool_speed: OneOrMany | None = None
    min_duration: OneOrMany | None = None
    keep_times: bool = False


_EXPECTED = {
    "list_type": "a list",
    "tuple_type": "a list",
    "model_type": "a mapping of keys to values",
    "dict_type": "a mapping of keys to values",
    "string_type": "a name",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


def validated[Model: Section](model: type[Model], value: Any, what: str = "") -> Model:
    """`value` as `model`, or an `InputError` that names its first fault, within `what`."""
    if isinstance(value, dict):
        refuse_unknown_keys(value, model.model_fields, what)
    try:
        return model.model_validate(value)
    except ValidationError as failure:
        faults = failure.errors(include_url=False)
    # A misspelt key also shows as a missing one, and the misspelling is the more useful to hear.
    fault = min(faults, key=lambda fault: fault["type"] != "extra_forbidden")
    steps = [f"value {step + 1}" if isinstance(step, int) else step for step in fault["loc"]]
    place = ", ".join(filter(None, [what, *steps]))
    if fault["type"] == "extra_forbidden":
        within = ", ".join(filter(None, [what, *steps[:-1]]))
        refuse_unknown_keys({steps[-1]: None}, _keys_beside(model, fault["loc"]), within)
    raise InputError(place + _reason(fault))


def refuse_unknown_keys(mapping: Mapping[str, Any], known: Collection[str], what: str = "") -> None:
    for key in mapping:
        if key not in known:
            plain = key.strip().lower()[:60]
            near = difflib.get_close_matches(plain, known, n=1)
            near = near or [one for one in known if plain[2:] and one.startswith(plain)]
            advice = f"did you mean {near[0]!r}?" if near else f"the keys are {', '.join(known)}"
            within = f"{what}: " if what else ""
            raise InputError(f"{within}unknown key {key!r:.60}; {advice}")


def _keys_beside(model: type[Section], location: tuple[int | str, ...]) -> Collection[str]:
    for step in location[:-1]:
        if isinstance(step, str) and step in model.model_fields:
            model = _section_in(model.model_fields[step].annotation) or model
    return model.model_fields


def _section_in(annotation: Any) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, getattr(annotation, "__args__", ()))), None)


def _reason(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "missing":
        return " is missing"
    if fault["type"] == "value_error":
        return f": {fault['ctx']['error']}"
    if fault["type"] in _EXPECTED:
        found = "empty" if fault["input"] is None else f"{fault['input']!r:.60}"
        return f" is {found}; it must be {_EXPECTED[fault['type']]}"
    return f": {fault['msg'][0].lower()}{fault['msg'][1:]}"
