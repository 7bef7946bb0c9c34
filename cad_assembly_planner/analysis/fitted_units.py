"""Finds units that are bought in one piece but modelled as many bodies: servos, motors, bearings and boards."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from manifold3d import Manifold, OpType

from assembly_base.errors import listed
from assembly_base.graphs import groups_of
from cad_assembly_planner.analysis.names import kind_named, words
from cad_assembly_planner.analysis.revision import parts_with_roles
from cad_assembly_planner.analysis.standard_parts.bearings import BEARING_WORDS, bearing_of, is_named_as_bearing
from cad_assembly_planner.analysis.standard_parts.designations import named_kind
from cad_assembly_planner.geometry.features.revolution import profile
from cad_assembly_planner.geometry.solid import Solid
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.process import parts_of
from cad_assembly_planner.model.tolerances import CONTACT_GAP

NAMES = {
    "servo": r"\w*servos?\w*|dynamixel|серво\w*|\w*舵机",
    "motor": r"\w*motor|stepper|nema|moteur|motore|\w*двигатель|мотор|\w*电机|\w*モータ\w*|모터|solenoid",
    "bearing": BEARING_WORDS,
    "circuit board": r"pcba?|board|arduino|raspberry|rpi|esp|teensy|platine|плата|breakout",
    "component": r"\w*switch|sensor|encoder|potentiometer|battery|fan|display|lcd|oled|camera|relay|buzzer|caster",
    "tube fitting": r"collet|ecas|pushfit",
}
PART_NUMBER = re.compile(r"(?<![A-Za-z])[A-Z]{1,5}[-_ ]?\d+[A-Z]*(?![a-z])")
HORNS = {"horn", "arm"}  # a hobby servo's horn comes loose in its bag
LARGEST_UNIT = 0.25  # m along the diagonal
LARGEST_COMPONENT = 0.1  # m, for a unit whose only evidence is its part number
LEAST_FILL = 0.3  # share of the convex hull; a housing with its contents fills more, and a mechanism less
HOUSED_SHARE = 0.8  # of a body's volume that lies within the convex hulls of the others
BOARD_THICKNESS = (3e-4, 2.5e-3)  # m
LEAST_COMPONENTS, LEAST_BALLS = 8, 5

Found = tuple[list[Solid], str]  # the members, and the evidence


def fitted_units(assembly: Assembly, solids: Mapping[str, Solid]) -> Iterator[Assumption]:
    taken = parts_with_roles(assembly) | {name for unit in assembly.preassembled for name in unit}
    taken |= parts_of(assembly.process.separate)
    for find in (_tree_nodes, _ball_bearings, _bearings_without_balls, _boards, _named_alike):
        free = [solids[name] for name, part in assembly.parts.items() if name not in taken and not part.deformable]
        for members, evidence in find(free, len(assembly.parts)):
            names = tuple(solid.name for solid in sorted(members, key=lambda solid: -solid.mesh.volume))
            if len(names) > 1 and taken.isdisjoint(names):
                taken.update(names)
                who = listed(names) if len(names) < 4 else f"{names[0]!r} and {len(names) - 1} more bodies"
                yield Assumption("arrives_fitted", names, f"{who} are taken to arrive as one unit: {evidence}.")


def _tree_nodes(solids: Sequence[Solid], total: int) -> Iterator[Found]:
    """Finds units in the CAD tree. It goes from the top down, so that a servo is found before its gear train."""
    nodes: dict[tuple[str, ...], list[Solid]] = defaultdict(list)
    for solid in solids:
        for depth in range(1, len(solid.part.tree) + 1):
            nodes[solid.part.tree[:depth]].append(solid)
    for node in sorted(nodes, key=len):
        members, name = nodes[node], node[-1]
        if not 1 < len(members) < total or (size := _diagonal(members)) > LARGEST_UNIT:
            continue
        kinds = {kind_named(solid.name, NAMES) for solid in members}
        kind = kind_named(name, NAMES) or (kinds.pop() if len(kinds) == 1 else None)
        if kind in (None, "bearing") and _has_bearing(members, len(node)):
            if bearing_of(members) and not _has_loose_hardware(members):
                yield members, f"the CAD tree files them under {name!r}, a bearing"
            continue
        has_board = any(_is_board(solid) for solid in members)
        if kind == "circuit board" and has_board:
            yield members, f"the CAD tree files them under {name!r}, a circuit board"
        elif _fill(members) < LEAST_FILL or any(_is_accessory(solid, members) for solid in members):
            continue
        elif kind and kind != "circuit board":
            fitted = [solid for solid in members if kind != "servo" or HORNS.isdisjoint(words(solid.name))]
            yield fitted, f"the CAD tree files them under {name!r}, a {kind}"
        elif size < LARGEST_COMPONENT and PART_NUMBER.search(re.sub(r"\b[vV]\d+|\bM\d+\b", "", name)):
            yield members, f"the CAD tree files them under the part number {name!r}, and they are small and compact"


def _has_bearing(members: Sequence[Solid], depth: int) -> bool:
    """Whether a node of the tree is a bearing or holds one. In the second case, the user fits that bearing."""
    return any(is_named_as_bearing(name) for solid in members for name in (*solid.part.tree[depth - 1 :], solid.name))


def _has_loose_hardware(members: Sequence[Solid]) -> bool:
    """Whether they are a stack, as of two bearings with their shims, and not the pieces of one bearing."""
    whole = sum(
        is_named_as_bearing(solid.name) and bool((found := bearing_of([solid])) and found.designation)
        for solid in members
    )
    return whole > 0 or any(named_kind(solid.name) in ("shim", "screw", "nut") for solid in members)


def _is_accessory(solid: Solid, members: Sequence[Solid]) -> bool:
    """Returns whether a member is a large bracket, which marks the node as the user's own subassembly."""
    is_large = solid.hull.volume > 0.3 * max(member.hull.volume for member in members)
    return is_large and any(word.startswith(("mount", "bracket", "holder")) for word in words(solid.name))


def _ball_bearings(solids: Sequence[Solid], total: int) -> Iterator[Found]:
    """Finds equal balls or rollers on a circle, with the rings and the cage that share its axis and plane."""
    alike: dict[float, list[Solid]] = defaultdict(list)
    for solid in solids:
        if solid.mesh.volume > 0.97 * solid.hull.volume:
            alike[round(float(np.log(solid.mesh.volume)), 1)].append(solid)
    for equal in (group for group in alike.values() if len(group) >= LEAST_BALLS):
        for balls in _clusters(equal, 0.8 * equal[0].mesh.diagonal):
            centres = np.array([ball.centroid for ball in balls])
            middle, radii = centres.mean(axis=0), np.linalg.norm(centres - centres.mean(axis=0), axis=1)
            if len(balls) < LEAST_BALLS or np.ptp(radii) > 0.05 * radii.mean():
                continue
            rings = [solid for solid in solids if _is_ring_of(solid, middle, radii.mean(), balls[0].mesh.diagonal)]
            walls = [np.median(profile(ring.mesh).radii) - radii.mean() for ring in rings]
            if walls and min(walls) < 0 < max(walls):
                yield [*rings, *balls], f"{len(balls)} equal balls or rollers run between rings, as in a bearing"


def _is_ring_of(solid: Solid, middle: np.ndarray, pitch_radius: float, ball_size: float) -> bool:
    if not pitch_radius < solid.mesh.diagonal < 4 * (pitch_radius + ball_size):
        return False
    if np.linalg.norm(solid.centroid - middle) > 0.6 * ball_size:
        return False
    shape = profile(solid.mesh)
    is_close = np.abs(shape.radii - pitch_radius).max() < 1.2 * ball_size and shape.radii.min() > 0.2 * pitch_radius
    return bool(shape.symmetry > 0.95 and is_close and shape.length < 2 * ball_size)


def _bearings_without_balls(solids: Sequence[Solid], total: int) -> Iterator[Found]:
    """Finds rings about one centre that together have the dimensions of a standard bearing."""
    centres, sizes = np.array([s.centroid for s in solids]), np.array([s.mesh.diagonal for s in solids])
    for outer in (solid for solid in solids if solid.mesh.volume < 0.6 * solid.hull.volume):
        is_near = (np.linalg.norm(centres - outer.centroid, axis=1) < 0.2 * outer.mesh.diagonal) & (
            sizes < outer.mesh.diagonal
        )
        inside = [solids[index] for index in np.flatnonzero(is_near).tolist()]
        members = [outer, *(solid for solid in inside if _lies_in_hull(solid, outer))]
        if 1 < len(members) < total and (found := bearing_of(members)) and found.designation:
            yield members, f"together they have the dimensions of a {found.designation} bearing"


def _lies_in_hull(solid: Solid, outer: Solid) -> bool:
    return bool((solid.manifold ^ outer.manifold.hull()).volume() > 0.98 * solid.mesh.volume)


def _boards(solids: Sequence[Solid], total: int) -> Iterator[Found]:
    """Finds circuit boards: thin plates that carry many small bodies which touch no other large part."""
    for board in (solid for solid in solids if _is_board(solid)):
        others = [solid for solid in solids if solid is not board]
        small = [s for s in others if s.mesh.diagonal < 0.6 * board.mesh.diagonal and _boxes_touch(s, board, 3e-4)]
        small = [s for s in small if kind_named(s.name, {"screw": r"\w*screw|bolt|nut|washer|standoff"}) is None]
        large = [s for s in others if s not in small and s.mesh.diagonal > 0.6 * board.mesh.diagonal]
        mounted = [s for s in small if _touches(s, board) and not any(_touches(s, other) for other in large)]
        is_named = kind_named(board.name, NAMES) == "circuit board"
        sizes = {round(float(np.log(solid.mesh.volume)), 1) for solid in mounted}
        if len(mounted) >= (2 if is_named else LEAST_COMPONENTS) and (is_named or len(sizes) > 3):
            yield [board, *mounted], f"{len(mounted)} small bodies sit on a thin plate, as on a circuit board"


def _named_alike(solids: Sequence[Solid], total: int) -> Iterator[Found]:
    """Groups touching bodies such as 'servo case' and 'servo shaft' by name. Two adjacent servos stay separate."""
    by_prefix: dict[tuple[str, ...], list[Solid]] = defaultdict(list)
    for solid in (solid for solid in solids if kind_named(solid.name, NAMES) in ("servo", "motor", "bearing")):
        own = words(solid.name)
        by_prefix[tuple(own[: next(n for n, word in enumerate(own, 1) if kind_named(word, NAMES))])].append(solid)
    for prefix, named in by_prefix.items():
        kind = kind_named(prefix[-1], NAMES)
        for members in _clusters(named, CONTACT_GAP / 4):
            labels = [tuple(words(solid.name)) for solid in members]
            is_single = labels.count(tuple(words(max(members, key=lambda solid: solid.mesh.volume).name))) == 1
            if 1 < len(members) < total and is_single and _fill(members) > LEAST_FILL:
                # A "servo gear" is an accessory by its name, but inside the case it belongs to the servo.
                others = (s for s in solids if s not in named and tuple(words(s.name)[: len(prefix)]) == prefix)
                inner = [solid for solid in others if _is_housed(solid, members)]
                yield members + inner, f"they touch, and each is named as a piece of a {kind}"


def _is_housed(solid: Solid, members: Sequence[Solid]) -> bool:
    hulls = Manifold.batch_boolean([member.manifold.hull() for member in members], OpType.Add)
    return bool((solid.manifold ^ hulls).volume() > HOUSED_SHARE * solid.mesh.volume)


def _is_board(solid: Solid) -> bool:
    mesh = solid.mesh
    if not BOARD_THICKNESS[0] < 2 * mesh.volume / mesh.areas.sum() < BOARD_THICKNESS[1]:
        return False
    length, width, height = np.ptp(solid.hull.vertices @ np.linalg.eigh(mesh.inertia)[1], axis=0)
    return bool(height < BOARD_THICKNESS[1] and min(length, width) > 5 * height and length < LARGEST_UNIT)


def _clusters(solids: Sequence[Solid], gap: float) -> list[list[Solid]]:
    boxes = np.array([solid.mesh.bounds for solid in solids])
    near = ((boxes[:, None, 0] <= boxes[:, 1] + gap) & (boxes[:, None, 1] >= boxes[:, 0] - gap)).all(axis=2)
    return list(map(list, groups_of(solids, ((solids[i], solids[j]) for i, j in np.argwhere(near)))))


def _boxes_touch(a: Solid, b: Solid, gap: float) -> bool:
    return bool(
        (a.mesh.bounds[0] <= b.mesh.bounds[1] + gap).all() and (b.mesh.bounds[0] <= a.mesh.bounds[1] + gap).all()
    )


def _touches(small: Solid, large: Solid) -> bool:
    return _boxes_touch(small, large, 2e-4) and large.probe.nearest(small.probe.surface[0])[0].min() < 2e-4


def _diagonal(solids: Sequence[Solid]) -> float:
    return float(np.linalg.norm(np.ptp(np.vstack([solid.mesh.bounds for solid in solids]), axis=0)))


def _fill(solids: Sequence[Solid]) -> float:
    """Returns the share of their joint hull that the bodies' own hulls fill, since most housings are hollow shells."""
    whole = Manifold.hull_points(np.vstack([solid.hull.vertices for solid in solids])).volume()
    return min(sum(solid.hull.volume for solid in solids) / whole, 1.0)
