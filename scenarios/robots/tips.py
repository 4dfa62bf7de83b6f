"""Which chain of a URDF's tree is the arm."""

import difflib
import re

from olocqs.scenarios.robots.draft import listed
from olocqs.scenarios.robots.urdf import MOVING_KINDS, Joint, Urdf
from olocqs.trajectory.errors import InputError

_FINGER_WORDS = re.compile(
    "finger|fngr|knuckle|thumb|pinky|jaw|claw|hand_.*(index|middle|ring|little)", re.IGNORECASE
)
_GRIPPER_WORDS = re.compile(f"gripper|{_FINGER_WORDS.pattern}", re.IGNORECASE)
_WRIST_WORDS = re.compile("wrist|roll|pitch|yaw|rot(?!iq)", re.IGNORECASE)
_PALM_WORDS = re.compile("fixed|static|base|palm|body|mount|gripper|hand", re.IGNORECASE)
_ONE_OF_TWO = re.compile("left|right|moving|active", re.IGNORECASE)
# Links that are there for a sensor or for collision checks.
_ACCESSORY_WORDS = re.compile(
    r"cam(era)?(\b|_|\d)|optical|realsense|lidar|laser|imu(\b|_)|collision|visual|_sc$|_col$",
    re.IGNORECASE,
)
_END_EFFECTOR = "end_?effector"  # on a link with a joint of its own, this is the gripper's base
# The usual names of a tool frame, the most conventional first.
_TOOL_NAMES = (
    "tool0$",
    "tcp$",
    r"(\b|_)tcp(\b|_)|tool_?(tip|point|cent)|grasp|pinch(?!er)|grip(per)?_?(frame|site|cent|point|tip)",
    "tool(_frame|_link)?$",
    _END_EFFECTOR,
    r"(\b|_)eef?(_link|_frame|_site)?$",
    r"(\b|_)eef?_",
    "attachment_site$",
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


def other_tips(urdf: Urdf, path: list[Joint]) -> list[str]:
    """The other links that could end the chain of `path`, the likeliest first."""
    last = next(joint for joint in reversed(path) if is_independent(joint))
    links = _carried(urdf, last.child)
    return [
        link for link in dict.fromkeys(_named_as_tools(links) + links) if link != path[-1].child
    ]


def is_independent(joint: Joint) -> bool:
    return joint.kind in MOVING_KINDS and joint.mimic is None


def _arms(urdf: Urdf) -> list[_Path]:
    """The independent joints of each branch, without its gripper. The longest comes first."""
    paths: dict[str, _Path] = {urdf.root: ()}
    for joint in urdf.joints:
        paths[joint.child] = paths[joint.parent] + ((joint,) if is_independent(joint) else ())
    branches = _longest(list(paths.values()))
    twinned = _twinned(urdf)
    arms = [_without_gripper(branch, twinned) for branch in branches]
    palms = {
        arm[-1].name
        for arm, branch in zip(arms, branches, strict=True)
        if len(arm) < len(branch) and _FINGER_WORDS.search(branch[len(arm)].name)
    }
    branches = _longest([_up_to_palm(arm, palms) for arm in arms])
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
    # A word that the first joint has too is in the name of the whole robot.
    if not _is_of_gripper(branch[0]):
        for place, joint in enumerate(branch):
            if _is_of_gripper(joint):
                return branch[:place]
    return branch[:-1] if len(branch) > 1 and branch[-1].name in twinned else branch


def _up_to_palm(branch: _Path, palms: set[str]) -> _Path:
    """A short branch beside a named finger is one too. `palms` are the joints that carry those."""
    for end in range(max(len(branch) - _LONGEST_FINGER, 3), len(branch)):
        if branch[end - 1].name in palms:
            return branch[:end]
    return branch


def _is_of_gripper(joint: Joint) -> bool:
    """By its own name, or by moving a link that is named as a finger."""
    if _WRIST_WORDS.search(joint.name):
        return bool(_FINGER_WORDS.search(joint.name) and _is_finger(joint.child))
    return bool(_GRIPPER_WORDS.search(joint.name)) or _is_finger(joint.child)


def _is_finger(link: str) -> bool:
    whole_hand = _PALM_WORDS.search(link) and not _ONE_OF_TWO.search(link)
    return bool(_FINGER_WORDS.search(link)) and not whole_hand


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
    """A tool frame that `last_link` carries; failing that, the last link before the fingers."""
    for link in _named_as_tools(_carried(urdf, last_link)):
        if link != last_link or not re.search(_END_EFFECTOR, link, re.IGNORECASE):
            return link
    children = dict[str, list[Joint]]()
    for joint in urdf.joints:
        children.setdefault(joint.parent, []).append(joint)
    link = last_link
    while True:
        onwards = [j for j in children.get(link, []) if not _ACCESSORY_WORDS.search(j.child)]
        # A bare frame that stays where its parent is, beside one that leads on, is no fork.
        onwards = [j for j in onwards if any(j.origin.xyz) or j.child in children] or onwards
        if len(onwards) != 1 or not _stays_on_arm(onwards[0], last_link):
            # MJCF often marks the grasp point with a site that is just called "gripper".
            ends = (end for end in _carried(urdf, link) if end not in children)
            return next((end for end in ends if end.lower().endswith("gripper")), link)
        link = onwards[0].child


def _stays_on_arm(joint: Joint, last_link: str) -> bool:
    """A lone gripper has nothing but fingers, and its chain goes on to the end of one."""
    return not is_independent(joint) and (_is_finger(last_link) or not _is_finger(joint.child))


def _carried(urdf: Urdf, last_link: str) -> list[str]:
    """The links that ride on this one, accessories and moving fingers aside, the farthest first."""
    carried = {last_link: None}
    for joint in urdf.joints:
        rides = joint.kind == "fixed" or (joint.mimic and not _is_of_gripper(joint))
        if rides and joint.parent in carried:
            carried[joint.child] = None
    return [link for link in reversed(carried) if not _ACCESSORY_WORDS.search(link)]


def _named_as_tools(links: list[str]) -> list[str]:
    return [link for name in _TOOL_NAMES for link in links if re.search(name, link, re.IGNORECASE)]


def _choices(urdf: Urdf, arms: list[_Path]) -> str:
    tips = [
        f"{_tool_frame(urdf, arm[-1].child)} ({len(arm)} joint{'s' * (len(arm) > 1)})"
        for arm in arms[:100]
    ]
    return f"Its chains end at: {listed(tips)}"
