"""What a column's heading says: its name, its unit, and whether it could be a joint at all."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from olocqs.scenarios.tables.values import UNIT_NAMES

NOT_A_POSITION = "other"  # the unit of a time, a rate or a force

_OTHER_UNIT = re.compile(
    r"[mnuµμ]?s(ec(ond)?s?)?|n[ ·.*]?m?|k?g|k?hz|%|rpm|(rad|deg|°|m|mm) ?/ ?s(ec)?(\^?[23²³])?"
)
_BRACKETS = str.maketrans("（）［］{}", "()[]()")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]")
_TRAILING = re.compile(r"(.+?)(?:\s+in\s+|\s*[\s_/.]\s*|(?=°))(rad\w*|deg\w*|°|mm|cm|m)", re.I)
_POSITION_WORDS = {"pos", "position", "positions", "angle", "value", "field"}
_CLOCK_OR_COUNT = re.compile(
    r"(t|ts|dt|zeit|temps|tiempo|date|datetime|duration|elapsed|n?secs?|seconds?|ms|nanosec|"
    r"i|n|no|nr|num|number|id|idx|index|row|seq|step|frame|sample|point|waypoint|wp|unnamed\d*|"
    r"k|count(er)?|ticks?|cycles?|iter(ation)?|episode|clock|epoch|timesteps?|"
    r"name|label|comments?|notes?|)"
)
_OTHER_WORD = re.compile(
    r"time|(time)?stamps?|header|vel|velocit(y|ies)|speeds?|acc|accel|accelerations?|jerk|"
    r"efforts?|torques?|tau|force|currents|temp|temperatures?|dwell|qd+|d+q|q?d+ot|qvel|qacc"
)


class Heading(NamedTuple):
    """One column's heading.

    Attributes:
        text: as the file has it; `name` is that without its unit.
        unit: a key of `SCALES`, `NOT_A_POSITION`, or None when none is given.
        below: the cell under it in a row of units.
    """

    text: str
    name: str
    unit: str | None
    below: str = ""


def parse_heading(text: str, below: str = "") -> Heading:
    name = text.removeprefix("'")[:200].translate(_BRACKETS)
    for pattern in (_BRACKETED, _TRAILING):
        match = pattern.fullmatch(name)
        if match and (unit := unit_in(match[2])):
            return Heading(text, match[1], unit)
    if below.strip("-") and not unit_in(below):
        # An unknown unit, such as counts, stays in the name so that the column matches no joint.
        return Heading(f"{text} ({below})", f"{name} ({below})", None)
    return Heading(text, name, unit_in(below), below)


def unit_in(text: str) -> str | None:
    text = text.translate(_BRACKETS).strip("()[] ").lower()
    return UNIT_NAMES.get(text) or (NOT_A_POSITION if _OTHER_UNIT.fullmatch(text) else None)


def words(name: str) -> list[str]:
    """Lower-case words and numbers: `Wrist1_joint` gives wrist, 1, joint."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"\d+|[^\W\d_]+", spaced.casefold())


def name_key(name: str) -> tuple[str, ...]:
    """What must agree for a heading to name a joint: `Elbow pos` matches `elbow_joint`."""
    found = words(name)
    kept = [word for word in found if word not in _POSITION_WORDS] or found
    bare = [word for word in kept if word != "joint"]
    kept = bare if any(not word.isdecimal() for word in bare) else kept
    return tuple(word.lstrip("0") or "0" for word in kept)


def is_extra(heading: Heading) -> bool:
    """Whether it is plainly a time, a counter, a label, a rate or a force."""
    found = words(heading.name)
    return (
        heading.unit == NOT_A_POSITION
        or bool(_CLOCK_OR_COUNT.fullmatch("".join(found)))
        or found[-1] in ("index", "id")  # a hand has joints such as index_1
        or any(_OTHER_WORD.fullmatch(word) for word in found)
    )


def is_gripper(name: str) -> bool:
    return not {"gripper", "finger", "knuckle"}.isdisjoint(words(name))


def without_gripper(joints: Sequence[str]) -> tuple[str, ...]:
    """MoveIt's limit files list the fingers too, which a path seldom has."""
    return tuple(joint for joint in joints if not is_gripper(joint)) or tuple(joints)
