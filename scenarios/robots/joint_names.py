"""Matching a limit file's joint names to a robot's."""

from collections.abc import Sequence

from olocqs.scenarios.robots.draft import listed
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.notes import note


def match_names(
    names: Sequence[str], planned: Sequence[str], others: Sequence[str], source: str
) -> dict[str, str]:
    """The joint, planned or other, that each of the file's `names` stands for.

    Names that match no joint may all lack, or all carry, one prefix.
    """
    known = {*planned, *others}
    meant = {name: name for name in names}
    strangers = [name for name in names if name not in known]
    if strangers:
        readings = _prefixed_readings(strangers, known - set(names))
        ours = {how: r for how, r in readings.items() if not set(r.values()).isdisjoint(planned)}
        if len(ours or readings) != 1:
            raise InputError(
                f"{source} names joints that the robot does not have: {listed(strangers)}. "
                f"The robot's joints are: {listed(planned)}. Rename them in the file"
            )
        [(how, reading)] = (ours or readings).items()
        note(f"{source}: its joint names are matched {how}")
        meant |= reading
    if set(planned).isdisjoint(meant.values()):
        note(f"{source} has no limits for the planned joints ({listed(planned)})")
    return meant


def _prefixed_readings(strangers: list[str], free: set[str]) -> dict[str, dict[str, str]]:
    """Each way to turn all `strangers` into `free` names with one prefix, by its description."""
    first, readings = strangers[0], {}
    for joint in sorted(free):
        if joint.endswith(first):
            prefix = joint.removesuffix(first)
            readings[f"with the prefix {prefix!r}"] = {name: prefix + name for name in strangers}
        elif first.endswith(joint):
            prefix = first.removesuffix(joint)
            shorter = {name: name.removeprefix(prefix) for name in strangers}
            readings[f"without their prefix {prefix!r}"] = shorter
    return {how: reading for how, reading in readings.items() if free.issuperset(reading.values())}
