"""Lists what must be put where on the table: at the start, and at each refill."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np

from assembly_base.transforms import Array, apply
from cad_assembly_planner.exports.nests import nest_name, nest_origin
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.tooling.nests import Nest, holds, nests_of

ON_THE_TABLE = 1e-4  # m; a unit's pose in its nest is its pose in the kit, up to rounding


@dataclass(frozen=True, eq=False)
class Place:
    """`poses` are those of the parts to lay there, and are empty for a nest that the robots fill.

    `position` is the origin of the nest's STL `file`, or else the middle of the parts' outline.
    """

    number: int
    position: Array
    poses: Mapping[str, Array]
    nest: Nest | None = None
    file: str = ""


@dataclass(frozen=True, eq=False)
class Load:
    """`skill` is the index of the refill, or None at the start."""

    skill: int | None
    places: tuple[Place, ...]


def loads_of(plan: Plan) -> list[Load]:
    robots, numbers, away = plan.with_robots, count(1), set(stored(plan))
    kits: dict[int | None, Mapping[str, Array]] = {None: {n: at for n, at in robots.kit.items() if n not in away}}
    kits |= {index: robots.skills[index].poses for index in refills(plan)}
    nests = {
        nest: nest_name(number, nest) for number, nest in enumerate(nests_of(plan), 1) if not nest.solid.is_empty()
    }
    loads = []
    for skill, kit in kits.items():
        found: list[tuple[dict[str, Array], Nest | None]] = []
        for unit in (unit for unit in plan.assembly.units if unit[0] in kit):
            poses = {name: kit[name] for name in unit}
            nest = next((n for n in nests if unit[0] in n.poses and holds(poses, n.poses, ON_THE_TABLE)), None)
            if shared := next((own for own, other in found if nest and other is nest), None):
                shared |= poses  # a tray is one place
            else:
                found.append((poses, nest))
        if skill is None:
            found += [
                ({}, nest) for nest in nests if not any(holds(nest.poses, k, ON_THE_TABLE) for k in kits.values())
            ]
        placed = [(nest_origin(nest) if nest else _middle(plan, poses), poses, nest) for poses, nest in found]
        placed.sort(key=lambda place: (-round(place[0][1], 2), place[0][0]))  # as one reads the drawing
        places = (Place(next(numbers), at, poses, nest, nests[nest] if nest else "") for at, poses, nest in placed)
        loads.append(Load(skill, tuple(places)))
    return loads


def refills(plan: Plan) -> Iterator[int]:
    """Yields the indices of the skills in which the operator lays out parts that nobody has handled yet."""
    handled: set[str] = set()
    for index, skill in enumerate(plan.with_robots.skills):
        if not skill.arm and skill.is_handling and handled.isdisjoint(skill.load):
            yield index
        handled |= set(skill.load)


def stored(plan: Plan) -> list[str]:
    """Returns the parts that start in the store, away from the cell."""
    boxes, names = np.array(list(plan.with_robots.cell.fixtures.values()))[:, :, :2], list[str]()
    for unit in plan.assembly.units:
        middle = _middle(plan, {name: plan.with_robots.kit[name] for name in unit})[:2]
        if not ((boxes[:, 0] <= middle) & (middle <= boxes[:, 1])).all(axis=1).any():
            names += unit
    return names


def _middle(plan: Plan, poses: Mapping[str, Array]) -> Array:
    points = np.vstack([apply(at, plan.assembly.parts[name].mesh.vertices) for name, at in poses.items()])
    return (points.min(axis=0) + points.max(axis=0)) / 2
