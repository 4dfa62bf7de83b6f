"""The links and joints of a URDF, checked, so that a fault is named by its line."""

import contextlib
import math
from collections import Counter
from typing import NamedTuple, NoReturn

from olocqs.scenarios.robots.safe_xml import Element
from olocqs.trajectory.errors import InputError

MAX_LINKS = 2_000
MAX_NUMBER = 1e30  # of a length, mass or the like; products of larger ones would overflow

MOVING_KINDS = ("revolute", "continuous", "prismatic")
_KINDS = (*MOVING_KINDS, "fixed", "floating", "planar", "spherical")
_LIMITS = ("lower", "upper", "velocity", "acceleration", "jerk", "effort")
_SOFT = ("soft_lower", "soft_upper")
INERTIA_TERMS = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")
_EXPAND_FIRST = "this is xacro, which is expanded only in a file whose name ends in .xacro"

Numbers = tuple[float, ...]


class Origin(NamedTuple):
    xyz: Numbers
    rpy: Numbers


class Inertial(NamedTuple):
    origin: Origin
    mass: float
    inertia: Numbers


class Mimic(NamedTuple):
    joint: str
    multiplier: float
    offset: float


class Joint(NamedTuple):
    """A `<joint>`.

    Attributes:
        limits: those attributes of its `<limit>` that are there, with no rate over that of
            `<ros2_control>`; and `soft_lower` and `soft_upper`, if it has them.
        armature: its motor's inertia, which only MJCF gives.
    """

    name: str
    kind: str
    parent: str
    child: str
    origin: Origin
    axis: Numbers
    limits: dict[str, float]
    damping: float = 0.0
    friction: float = 0.0
    mimic: Mimic | None = None
    armature: float = 0.0


class Urdf(NamedTuple):
    """A tree of links. Each joint comes after the one that carries its parent."""

    name: str
    source: str
    root: str
    links: dict[str, Inertial | None]
    joints: list[Joint]


def read_urdf(robot: Element, source: str) -> Urdf:
    try:
        if robot.tag != "robot":
            _refuse(robot, f"a URDF starts with <robot> and MJCF with <mujoco>, not <{robot.tag}>")
        for element in robot.children:
            if element.tag.startswith("xacro:"):
                _refuse(element, _EXPAND_FIRST)
        links = {name: _inertial(link) for name, link in _named(robot, "link").items()}
        joints = [_joint(name, joint, links) for name, joint in _named(robot, "joint").items()]
    except InputError as error:
        raise InputError(f"{source}, {error}") from None
    _narrow_by_control(robot, {joint.name: joint.limits for joint in joints})
    root, ordered = _as_tree(list(links), joints, source)
    return Urdf(robot.attributes.get("name", "").strip() or "robot", source, root, links, ordered)


def _refuse(element: Element, reason: str) -> NoReturn:
    raise InputError(f"line {element.line}: {reason}")


def _named(robot: Element, tag: str) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in robot.children:
        if element.tag == tag:
            name = _text(element, "name")
            if name in found:
                _refuse(element, f"{tag} {name} is also defined on line {found[name].line}")
            if len(found) == MAX_LINKS:
                _refuse(element, f"there are over {MAX_LINKS:,} {tag}s")
            found[name] = element
    return found


def _inertial(link: Element) -> Inertial | None:
    inertial = link.find("inertial")
    if inertial is None or (weight := inertial.find("mass")) is None:
        return None
    mass = _number(weight, "value", 0.0)
    if mass < 0:
        _refuse(weight, f"link {_text(link, 'name')} has a mass of {mass:g}")
    tensor = inertial.find("inertia")
    return Inertial(_origin(inertial), mass, tuple(_number(tensor, t, 0.0) for t in INERTIA_TERMS))


def _joint(name: str, joint: Element, links: dict[str, Inertial | None]) -> Joint:
    kind = _text(joint, "type").lower()
    if kind not in _KINDS:
        _refuse(joint, f"joint {name} has type {kind!r}; the types are {', '.join(_KINDS)}")
    parent, child = (_end(name, joint, end, links) for end in ("parent", "child"))
    if kind not in MOVING_KINDS:
        return Joint(name, kind, parent, child, _origin(joint), (1, 0, 0), {})
    axis = _numbers(joint.find("axis"), "xyz", (1.0, 0.0, 0.0))
    if not any(axis):
        _refuse(joint, f"joint {name} has an axis of 0 0 0")
    dynamics, follows = joint.find("dynamics"), joint.find("mimic")
    return Joint(
        name,
        kind,
        parent,
        child,
        _origin(joint),
        tuple(part / math.hypot(*axis) for part in axis),
        _limits(joint.find("limit")) | _soft_limits(joint.find("safety_controller")),
        abs(_number(dynamics, "damping", 0.0)),
        abs(_number(dynamics, "friction", 0.0)),
        None if follows is None else _mimic(follows),
    )


def _end(name: str, joint: Element, end: str, links: dict[str, Inertial | None]) -> str:
    element = joint.find(end)
    if element is None:
        _refuse(joint, f"joint {name} has no <{end}>")
    link = _text(element, "link")
    if link not in links:
        _refuse(element, f"joint {name} has the {end} {link}, but there is no such link")
    return link


def _mimic(mimic: Element) -> Mimic:
    return Mimic(
        _text(mimic, "joint"), _number(mimic, "multiplier", 1), _number(mimic, "offset", 0)
    )


def _limits(limit: Element | None) -> dict[str, float]:
    """Prefixed attributes count too, such as `drake:acceleration`."""
    keys = {key.rpartition(":")[2]: key for key in limit.attributes} if limit else {}
    return {
        name: _numbers(limit, keys[name], (0.0,), finite=False)[0]
        for name in _LIMITS
        if name in keys
    }


def _soft_limits(controller: Element | None) -> dict[str, float]:
    """Both default to 0 in URDF, so two zeros say nothing."""
    written = controller.attributes if controller else {}
    bounds = {key: _plain_number(written.get(f"{key}_limit", "")) for key in _SOFT}
    bounds = {key: bound for key, bound in bounds.items() if not math.isnan(bound)}
    return bounds if any(bounds.values()) else {}


def _narrow_by_control(robot: Element, limits: dict[str, dict[str, float]]) -> None:
    """Narrow each joint's `limits` to the `min` and `max` of its `<ros2_control>` commands."""
    for joint in (j for one in robot.find_all("ros2_control") for j in one.find_all("joint")):
        own = limits.get(joint.attributes.get("name", "").strip(), {})
        for command in joint.find_all("command_interface"):
            if not (_enforced(joint) and _enforced(command)):
                continue
            given = {p.attributes.get("name"): "".join(p.text) for p in command.find_all("param")}
            least, most = (_plain_number(given.get(key, "")) for key in ("min", "max"))
            quantity = command.attributes.get("name", "")
            if quantity == "position" and not least >= most:
                for key, bound, tighter in zip(_SOFT, (least, most), (max, min), strict=True):
                    if not math.isnan(bound):
                        own[key] = tighter(bound, own.get(key, bound))
            rates = [x for x in (-least, most, own.get(quantity, 0.0)) if x > 0]
            if rates and quantity in ("velocity", "acceleration", "jerk"):
                own[quantity] = min(rates)


def _enforced(element: Element) -> bool:
    switch = element.find("limits")
    return switch is None or switch.attributes.get("enable", "").strip().lower() != "false"


def _plain_number(text: str) -> float:
    """NaN for anything else, such as a leftover `${2*pi}`, which ros2_control passes over too."""
    with contextlib.suppress(ValueError):
        return float(text)
    return math.nan


def _origin(element: Element) -> Origin:
    origin, zeros = element.find("origin"), (0.0, 0.0, 0.0)
    return Origin(_numbers(origin, "xyz", zeros), _numbers(origin, "rpy", zeros))


def _text(element: Element, key: str) -> str:
    text = element.attributes.get(key, "").strip()
    if not text:
        _refuse(element, f"<{element.tag}> has no {key}")
    return text


def _number(element: Element | None, key: str, default: float) -> float:
    return _numbers(element, key, (default,))[0]


def _numbers(element: Element | None, key: str, default: Numbers, finite: bool = True) -> Numbers:
    if element is None or not (text := element.attributes.get(key, "").strip()):
        return default
    try:
        numbers = tuple(float(word) for word in text.split())
    except ValueError:
        numbers = ()
    sound = all(abs(x) <= (MAX_NUMBER if finite else math.inf) for x in numbers)
    if len(numbers) != len(default) or not sound:
        wanted = "a number" if len(default) == 1 else f"{len(default)} numbers"
        reason = _EXPAND_FIRST if "${" in text or "$(" in text else f"it must be {wanted}"
        _refuse(element, f"<{element.tag}> has {key}={text!r:.80}; {reason}")
    return numbers


def _as_tree(links: list[str], joints: list[Joint], source: str) -> tuple[str, list[Joint]]:
    """The root link, and the joints from it outwards."""
    if not links:
        raise InputError(f"{source} has no <link>; an SRDF or a fragment cannot stand for a URDF")
    carriers = Counter(joint.child for joint in joints)
    for link in (link for link, count in carriers.items() if count > 1):
        names = " and ".join(joint.name for joint in joints if joint.child == link)
        raise InputError(f"{source}: link {link} is the child of {names}; it may have one parent")
    children: dict[str, list[Joint]] = {}
    for joint in joints:
        children.setdefault(joint.parent, []).append(joint)
    # A link with no joint at all, such as a forgotten `world`, is no part of the arm.
    roots = [link for link in children if link not in carriers] if joints else links[:1]
    if len(roots) > 1:
        raise InputError(f"{source}: no joint connects the links {', '.join(roots)} to each other")
    ordered = [joint for root in roots for joint in children.get(root, [])]
    for joint in ordered:
        ordered.extend(children.get(joint.child, []))
    if len(ordered) < len(joints):
        reached = {joint.name for joint in ordered}
        names = ", ".join(joint.name for joint in joints if joint.name not in reached)
        raise InputError(f"{source}: these joints form a loop, or hang from one: {names}")
    return roots[0], ordered
