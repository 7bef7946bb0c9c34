"""Parses URDF and xacro into a `Robot`. lxml gives the line numbers that errors need."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from lxml import etree

from assembly_base.errors import InputError, unknown_name
from assembly_base.files import read_text
from assembly_base.packages import find_package
from assembly_base.robot import Joint, Link, Mimic, Robot, Shape
from assembly_base.transforms import Array, pose, rpy_rotation, unit

JOINT_KINDS = ("fixed", "revolute", "continuous", "prismatic")
MAX_LINKS = 500

Element = Any  # lxml ships no types


def load_urdf(path: Path | str) -> Robot:
    """Read a URDF file, or expand a .xacro file. A xacro file can run Python, so treat it as code."""
    path = Path(path)
    text = read_text(path)
    if path.suffix.lower() == ".xacro":
        text = _expanded(path)
    return parse_urdf(text, str(path))


def _expanded(path: Path) -> str:
    import xacro
    from xacro import substitution_args

    # xacro would look for packages in ROS 2's index, and offers no other way in.
    find = substitution_args._eval_dict["find"] = lambda name: str(find_package(name, path.parent))
    substitution_args._eval_find = find
    try:
        # Take only the root element, since xacro's banner comment holds a local path.
        return xacro.process_file(str(path)).documentElement.toprettyxml(indent="  ")
    except Exception as error:  # xacro passes on whatever its expressions raise
        cause = " ".join(re.sub(r"<class '[\w.]+'>: ", "", str(error)).split()).rstrip(".")
        raise InputError(f"{path}: xacro failed: {cause}. Correct the file.") from None


def parse_urdf(text: str, source: str = "robot_description") -> Robot:
    parser = etree.XMLParser(resolve_entities=False, no_network=True, encoding="utf-8")
    try:
        root = etree.fromstring(text.strip().encode(), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{source}, line {error.lineno}: {error.msg}. Correct the XML there.") from None
    try:
        return _robot(root, text)
    except _Fault as fault:
        raise InputError(f"{source}, line {fault.args[0].sourceline}: {fault.args[1]}") from None


class _Fault(Exception):
    """An element and what is wrong with it."""


def _robot(root: Element, text: str) -> Robot:
    link_elements, joint_elements = _by_name(root, "link"), _by_name(root, "joint")
    if root.tag != "robot" or not 0 < len(link_elements) <= MAX_LINKS:
        raise _Fault(root, f"give a <robot> element with 1 to {MAX_LINKS} links.")
    links = {name: _link(element) for name, element in link_elements.items()}
    # Franka adds a link NAME_sc of wide capsules to each link, for its own self-collision check. They enclose the hand.
    links |= {n: replace(link, shapes=()) for n, link in links.items() if n.endswith("_sc") and n[:-3] in links}
    joints = [_joint(element, links) for element in joint_elements.values()]
    roots = sorted(set(links) - {joint.child for joint in joints})
    reached, ordered = roots[:1], {}
    while reached and len(joints) == len(links) - 1 and len(roots) == 1:
        joint = next((j for j in joints if j.parent == reached[-1] and j.name not in ordered), None)
        if joint is None:
            reached.pop()
        else:
            ordered[joint.name] = joint
            reached.append(joint.child)
    if len(roots) != 1 or len(ordered) != len(joints) or len(joints) != len(links) - 1:
        raise _Fault(root, f"the links do not form one tree (roots: {roots}). Give each other link one parent joint.")
    for joint in joints:
        _check_mimic(joint, ordered, joint_elements[joint.name])
    return Robot(root.get("name", "robot"), roots[0], links, ordered, text)


def _by_name(root: Element, tag: str) -> dict[str, Element]:
    elements: dict[str, Element] = {}
    for element in root.findall(tag):
        name = element.get("name")
        if not name or name in elements:
            raise _Fault(element, f"give this {tag} a name of its own.")
        elements[name] = element
    return elements


def _check_mimic(joint: Joint, joints: dict[str, Joint], element: Element) -> None:
    seen = {joint.name}
    while joint.mimic is not None:
        name = joint.mimic.joint
        if name not in joints or joints[name].kind == "fixed":
            raise _Fault(element, unknown_name("moving joint", name, (n for n in joints if joints[n].kind != "fixed")))
        if name in seen:
            raise _Fault(element, "the mimic joints form a loop. Let one of them be driven.")
        seen.add(name)
        joint = joints[name]


def _numbers(element: Element, key: str, default: tuple[float, ...]) -> tuple[float, ...]:
    """An attribute's numbers. A NaN in `default` makes the attribute required."""
    text = None if element is None else element.get(key)
    if text is None and not math.isnan(default[0]):
        return default
    try:
        values = tuple(float(word) for word in (text or "").split())
    except ValueError:
        values = ()
    if len(values) != len(default) or not all(map(math.isfinite, values)):
        raise _Fault(element, f"write {key} of <{element.tag}> as {len(default)} number(s), with decimal points.")
    return values


def _number(element: Element, key: str, default: float = math.nan) -> float:
    return _numbers(element, key, (default,))[0]


def _origin(parent: Element) -> Array:
    origin = None if parent is None else parent.find("origin")
    return pose(_numbers(origin, "xyz", (0, 0, 0)), rpy_rotation(_numbers(origin, "rpy", (0, 0, 0))))


def _link(element: Element) -> Link:
    inertial = element.find("inertial")
    tensor = element.find("inertial/inertia")
    inertia = np.array([[_number(tensor, "i" + "".join(sorted(a + b)), 0) for b in "xyz"] for a in "xyz"], float)
    shapes = tuple(_shape(collision) for collision in element.findall("collision"))
    mass = _number(element.find("inertial/mass"), "value", 0)
    return Link(element.get("name"), mass, _origin(inertial), inertia, shapes, tuple(_visuals(element)))


def _visuals(link: Element) -> Iterator[Shape]:
    """Nothing but a picture depends on a visual, so a faulty one is passed over."""
    for visual in link.findall("visual"):
        with suppress(_Fault):
            shape, material = _shape(visual), visual.find("material")
            colours = [] if material is None else material.findall("color")
            if material is not None and not colours:
                colours = link.getparent().xpath(".//material[@name=$name]/color", name=material.get("name", ""))
            if shape.kind == "mesh" or min(shape.size) > 0:
                yield replace(shape, colour=_numbers(colours[0], "rgba", (0.7,) * 4)[:3] if colours else ())


def without_visuals(text: str) -> bytes:
    """Returns a URDF in a canonical form, without what only affects its looks."""
    parser = etree.XMLParser(resolve_entities=False, encoding="utf-8", remove_blank_text=True, remove_comments=True)
    root = etree.fromstring(text.strip().encode(), parser)
    etree.strip_elements(root, "visual", "material")
    return etree.tostring(root)


def _shape(collision: Element) -> Shape:
    geometry = collision.find("geometry/*")
    match None if geometry is None else geometry.tag:
        case "box":
            size = _numbers(geometry, "size", (math.nan,) * 3)
        case "cylinder":
            size = (_number(geometry, "radius"), _number(geometry, "length"))
        case "sphere":
            size = (_number(geometry, "radius"),)
        case "mesh":
            size = _numbers(geometry, "scale", (1, 1, 1))
        case _:
            raise _Fault(collision, "give this <collision> a box, cylinder, sphere or mesh as its <geometry>.")
    return Shape(geometry.tag, size, _origin(collision), geometry.get("filename", ""))


def _joint(element: Element, links: dict[str, Link]) -> Joint:
    name, kind = element.get("name"), element.get("type", "")
    if kind not in JOINT_KINDS:
        raise _Fault(element, unknown_name("joint type", kind, JOINT_KINDS))
    parent, child = (_joined_link(element, end, links) for end in ("parent", "child"))
    if kind == "fixed":
        return Joint(name, kind, parent, child, _origin(element), np.zeros(3))
    axis = np.array(_numbers(element.find("axis"), "xyz", (1, 0, 0)), float)
    if np.linalg.norm(axis) < 1e-9:
        raise _Fault(element, f"the axis of {name!r} is zero. Give it a direction.")
    limit, mimic = element.find("limit"), element.find("mimic")
    lower, upper = -math.inf, math.inf
    if kind != "continuous":
        lower, upper = _number(limit, "lower", 0), _number(limit, "upper", 0)
        if limit is None or lower > upper:
            raise _Fault(element, f"give {name!r} a <limit> with lower at most upper.")
    # Vendors write 0 where they publish no limit.
    velocity, effort = (abs(_number(limit, key, 0)) or math.inf for key in ("velocity", "effort"))
    source = None
    if mimic is not None:
        source = Mimic(mimic.get("joint", ""), _number(mimic, "multiplier", 1), _number(mimic, "offset", 0))
    limits = (lower, upper, velocity, effort)
    soft = () if kind == "continuous" else _soft_limits(element.find("safety_controller"), lower, upper)
    return Joint(name, kind, parent, child, _origin(element), unit(axis), *limits, source, *soft)


def _soft_limits(safety: Element, lower: float, upper: float) -> tuple[float, float, float]:
    """A missing soft limit is none. So are two zeros, which exporters write where there are none."""
    soft = _number(safety, "soft_lower_limit", -math.inf), _number(safety, "soft_upper_limit", math.inf)
    if soft == (0, 0):
        soft = -math.inf, math.inf
    if max(soft[0], lower) > min(soft[1], upper):
        raise _Fault(safety, "these soft limits leave no range inside the joint's <limit>. Correct them.")
    return *soft, abs(_number(safety, "k_position", 0)) or math.inf


def _joined_link(joint: Element, end: str, links: dict[str, Link]) -> str:
    element = joint.find(end)
    name: str = "" if element is None else element.get("link", "")
    if name not in links:
        raise _Fault(joint, f"{end} of {joint.get('name')!r}: {unknown_name('link', name, links)}")
    return name
