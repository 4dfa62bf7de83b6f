"""An MJCF file, compiled by MuJoCo with only what bears on kinematics and dynamics."""

import copy
import os
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from olocqs.scenarios.robots.draft import listed
from olocqs.scenarios.robots.mjcf_tree import tree_of
from olocqs.scenarios.robots.safe_xml import MAX_BYTES, MAX_DEPTH, Element, parse_xml
from olocqs.scenarios.robots.urdf import MAX_LINKS, Urdf
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.text import MEGABYTE, read_text
from olocqs.trajectory.notes import note

# These have no part in a rigid arm's motion, but may need files, plugins or much memory.
_DROPPED = {
    *("visual", "statistic", "size", "texture", "material", "skin", "light"),
    *("sensor", "keyframe", "contact", "custom", "deformable", "flexcomp", "composite", "flex"),
}
_TETRAHEDRON = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]])


def read_mjcf(root: Element, path: Path) -> Urdf:
    """Meshes are opened only if a body takes its mass from one."""
    tree = _Flattening(path).element(root, 0, 1)
    small, large = (_compiled(_with_stand_ins(tree, size), path) for size in (0.01, 0.02))
    unknown = small.body_mass != large.body_mass
    unknown |= (small.body_inertia != large.body_inertia).any(axis=1)
    if unknown.any() and _locate_meshes(tree, path):
        return tree_of(_compiled(tree, path), str(path), np.zeros_like(unknown))
    if unknown.any():
        bodies = listed((small.body(k).name or f"body {k}" for k in np.flatnonzero(unknown)), 6)
        note(f"{path}: mesh files are missing, so the mass of {bodies} is not known")
    return tree_of(small, str(path), unknown)


class _Flattening:
    """Takes in the included files, and counts what they hold against the limits."""

    def __init__(self, path: Path) -> None:
        self._path, self._included = path, {os.path.realpath(path)}
        self._size = self._frames = 0

    def element(self, element: Element, depth: int, copies: int) -> ElementTree.Element:
        attributes = {k: v for k, v in element.attributes.items() if ":" not in k}
        attributes.pop("material", None)
        if element.tag == "model" and "file" in attributes:
            attributes["file"] = os.path.abspath(self._path.parent / attributes["file"])
        if (
            element.tag == "replicate"
            and (count := attributes.get("count", "").strip()).isdecimal()
        ):
            copies *= int(count[:18])
        self._frames += copies * (element.tag in ("body", "site", "replicate", "attach"))
        if self._frames > MAX_LINKS:
            raise InputError(f"{self._path} has over {MAX_LINKS:,} bodies and sites")
        flat = ElementTree.Element(element.tag, attributes)
        flat.extend(self._children(element, depth + 1, copies, self._path.parent))
        return flat

    def _children(
        self, element: Element, depth: int, copies: int, folder: Path
    ) -> list[ElementTree.Element]:
        if depth > 2 * MAX_DEPTH:
            raise InputError(f"{self._path}: its includes are nested over {2 * MAX_DEPTH} deep")
        children = []
        for child in element.children:
            if child.tag == "include":
                name = child.attributes.get("file", "").replace("\\", "/")
                file = self._path.parent / name
                file = file if os.path.exists(file) else folder / name
                children += self._children(self._read(file), depth + 1, copies, file.parent)
            elif child.tag not in _DROPPED:
                children.append(self.element(child, depth, copies))
        return children

    def _read(self, file: Path) -> Element:
        if os.path.realpath(file) in self._included:
            raise InputError(f"{self._path} includes {file} twice")
        self._included.add(os.path.realpath(file))
        text = read_text(file, MAX_BYTES)
        self._size += len(text)
        if self._size > MAX_BYTES:
            raise InputError(f"{self._path} includes over the limit of {MAX_BYTES // MEGABYTE} MB")
        return parse_xml(text, str(file))


def _with_stand_ins(tree: ElementTree.Element, size: float) -> ElementTree.Element:
    """A copy in which each mesh file is a tetrahedron of this size [m], and height fields flat."""
    tree = copy.deepcopy(tree)
    corners = " ".join(map(str, (_TETRAHEDRON * size).ravel()))
    for tag, content in (("mesh", {"vertex": corners}), ("hfield", {"nrow": "2", "ncol": "2"})):
        for asset in tree.iterfind(f"asset/{tag}[@file]"):
            stem = Path(asset.attrib["file"].replace("\\", "/")).stem
            extent = {"size": asset.get("size", "")} if tag == "hfield" else {"scale": "1 1 1"}
            asset.attrib = {"name": asset.get("name") or stem, **content, **extent}
    return tree


def _locate_meshes(tree: ElementTree.Element, path: Path) -> bool:
    """Make the meshes' paths absolute, and return whether they all exist."""
    settings = {k: v for compiler in tree.iterfind("compiler") for k, v in compiler.items()}
    folder = path.parent / settings.get("meshdir", settings.get("assetdir", ""))
    assets = [*tree.iterfind("asset/mesh[@file]"), *tree.iterfind("asset/hfield[@file]")]
    for asset in assets:
        file = Path(asset.attrib["file"].replace("\\", "/"))
        file = Path(file.name) if settings.get("strippath") == "true" else file
        asset.set("file", os.path.abspath(folder / file))
    for compiler in tree.iterfind("compiler"):
        compiler.attrib.pop("strippath", None)
    return all(os.path.isfile(asset.attrib["file"]) for asset in assets)


def _compiled(tree: ElementTree.Element, path: Path) -> Any:
    try:
        import mujoco
    except ImportError:
        raise InputError(f"{path} is MJCF, which needs: pip install 'olocqs[mujoco]'") from None
    try:
        return mujoco.MjModel.from_xml_string(ElementTree.tostring(tree, "unicode"))
    except (ValueError, mujoco.FatalError) as error:
        reason = " ".join(str(error).split()).removesuffix(", line 1")
        raise InputError(f"{path}: MuJoCo refuses it. {reason:.500}") from None
