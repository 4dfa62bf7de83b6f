"""Which chain of a URDF's tree is the arm."""

from __future__ import annotations

import difflib
import re

from olocqs.scenarios.robots.draft import listed
from olocqs.scenarios.robots.urdf import MOVING_KINDS, Joint, Urdf
from olocqs.trajectory.errors import InputError

_GRIPPER_WORDS = re.compile(
    "finger|gripper|knuckle|thumb|jaw|claw|hand_.*(index|middle|ring|little)", re.IGNORECASE
)
_WRIST_WORDS = re.compile("wrist|roll|pitch|yaw|rot(?!iq)", re.IGNORECASE)
# The usual names of a tool frame, the most conventional first.
_TOOL_NAMES = (
    "tool0$",
    "tcp$",
    "tool(_frame|_link)?$",
    "end_effector",
    "(^|_)eef?(_link)?$",
    "flange$",
)
_LONGEST_FINGER, _SHORTEST_ARM = 4, 5  # joints

_Path = tuple[Joint, ...]


def path_to(urdf: Urdf, tip: str) -> list[Joint]:
    """Every joint from the root to the link `tip`, fixed ones included."""
    if tip not in urdf.links:
        near = difflib.get_close_matches(tip, urdf.links, n=3)
        near += [joint.child for joint in urdf.joints if joint.name == tip]
        hint = f" (did you mean {' or '.join(dict.fromkeys(near))}?)" if near else ""
        raise InputError(f"{urdf.source} has no link {tip!r}{hint}. {_choices(urdf, _arms(urdf))}")
    carriers = {joint.child: joint for joint in urdf.joints}
    path: list[Joint] = []
    while tip in carriers:
        path.append(carriers[tip])
        tip = path[-1].parent
    return path[::-1]


def obvious_tip(urdf: Urdf) -> str:
    """The tool frame of the only arm, or of one that dwarfs the rest, such as wheels or a head."""
    arms = _arms(urdf)
    if not arms:
        raise InputError(f"{urdf.source} has no revolute, continuous or prismatic joint to plan")
    if all(_dwarfs(arms[0], other) for other in arms[1:]):
        return _tool_frame(urdf, arms[0][-1].child)
    raise InputError(
        f"{urdf.source} has several chains; name the last link of the one to plan, with --tip or "
        f"tip=. {_choices(urdf, arms)}"
    )


def is_independent(joint: Joint) -> bool:
    return joint.kind in MOVING_KINDS and joint.mimic is None


def _arms(urdf: Urdf) -> list[_Path]:
    """The independent joints of each branch, without its gripper. The longest comes first."""
    paths: dict[str, _Path] = {urdf.root: ()}
    for joint in urdf.joints:
        paths[joint.child] = paths[joint.parent] + ((joint,) if is_independent(joint) else ())
    branches = _longest(list(paths.values()))
    twinned = _twinned(urdf)
    branches = _longest([_without_gripper(branch, twinned) for branch in branches])
    return _longest([_without_finger(branch, branches) for branch in branches])


def _longest(paths: list[_Path]) -> list[_Path]:
    """Those paths that no other continues, each once."""
    passed = {joint.name for path in paths for joint in path[:-1]}
    by_end = {path[-1].name: path for path in paths if path and path[-1].name not in passed}
    return sorted(by_end.values(), key=len, reverse=True)


def _twinned(urdf: Urdf) -> set[str]:
    """Joints that are mimicked from beside them, as one jaw is by the other."""
    bodies = {urdf.root: urdf.root}
    for joint in urdf.joints:
        bodies[joint.child] = joint.child if joint.kind in MOVING_KINDS else bodies[joint.parent]
    mounts = {joint.name: bodies[joint.parent] for joint in urdf.joints}
    return {
        joint.mimic.joint
        for joint in urdf.joints
        if joint.mimic and mounts.get(joint.mimic.joint) == mounts[joint.name]
    }


def _without_gripper(branch: _Path, twinned: set[str]) -> _Path:
    for place, joint in enumerate(branch):
        if _GRIPPER_WORDS.search(joint.name) and not _WRIST_WORDS.search(joint.name):
            if place == 0:
                break  # the word is in the name of the whole robot
            return branch[:place]
    return branch[:-1] if len(branch) > 1 and branch[-1].name in twinned else branch


def _without_finger(branch: _Path, branches: list[_Path]) -> _Path:
    """Short branches that fork from the end of a long one are fingers, whatever their names."""
    for fork in range(max(len(branch) - _LONGEST_FINGER, 3), len(branch)):
        lengths = [len(other) - fork for other in branches if _shared(branch, other) >= fork]
        forks = any(_shared(branch, other) == fork for other in branches)
        if forks and max(lengths) <= (_LONGEST_FINGER if fork >= _SHORTEST_ARM else 1):
            return branch[:fork]
    return branch


def _shared(path: _Path, other: _Path) -> int:
    return sum(a is b for a, b in zip(path, other, strict=False))


def _dwarfs(arm: _Path, other: _Path) -> bool:
    shared = _shared(arm, other)
    return len(arm) >= _SHORTEST_ARM and len(arm) - shared > 2 * (len(other) - shared)


def _tool_frame(urdf: Urdf, last_link: str) -> str:
    """A tool frame that `last_link` carries; failing that, the last link before any fork."""
    carried, children = [last_link], dict[str, list[Joint]]()
    for joint in urdf.joints:
        children.setdefault(joint.parent, []).append(joint)
        if joint.kind == "fixed" and joint.parent in carried:
            carried.append(joint.child)
    for pattern in _TOOL_NAMES:
        for link in reversed(carried):
            if re.search(pattern, link, re.IGNORECASE):
                return link
    link = last_link
    while len(next_joints := children.get(link, [])) == 1 and not is_independent(next_joints[0]):
        link = next_joints[0].child
    return link


def _choices(urdf: Urdf, arms: list[_Path]) -> str:
    tips = [
        f"{_tool_frame(urdf, arm[-1].child)} ({len(arm)} joint{'s' * (len(arm) > 1)})"
        for arm in arms[:100]
    ]
    return f"Its chains end at: {listed(tips)}"
