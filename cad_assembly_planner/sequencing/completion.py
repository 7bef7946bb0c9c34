"""Adds to a step its target part and the mates that guide the insertion."""

from dataclasses import replace

import numpy as np

from assembly_base.transforms import Array, apply, invert
from cad_assembly_planner.geometry.contacts import Contact
from cad_assembly_planner.model.mate import Mate, MateEntity
from cad_assembly_planner.model.reason import Obstacle, Reason
from cad_assembly_planner.model.step import Step
from cad_assembly_planner.sequencing.disassembly.path_finder import PathFinder

DEFORMABLE = Reason(Obstacle.FLEXIBLE, "it is deformable")


def completed(step: Step, path_finder: PathFinder) -> Step:
    """Returns the step with its target and mates.

    The user's mates are used if there are any. Otherwise a concentric mate along the path and a coincident mate are
    made at the main contact.
    """
    layout, moving = path_finder.layout, [name for name in step.moves if name in path_finder.layout.solids]
    contacts = [c for name in moving for c in layout.contacts_of(name) if c.a in step.onto or c.b in step.onto]

    def contact_rank(contact: Contact) -> tuple[bool, int]:
        """Prefers a contact with a larger part to one with an equal neighbour, and then the larger contact."""
        a, b = (layout.solids[name].mesh.volume for name in (contact.a, contact.b))
        return (a > 1.01 * b if contact.a in step.onto else b > 1.01 * a), len(contact.points)

    contact = max(contacts, key=contact_rank, default=None)
    given = [
        mate
        for name in moving
        for mate in path_finder.mates[name]
        if {entity.part in step.onto for entity in mate.entities if entity.part not in moving} == {True}
    ]
    if contact is None:
        ends = (name for mate in given for name in mate.parts if name in step.onto)
        return replace(step, target=step.target or next(ends, None), mates=tuple(given))
    own, other = (contact.b, contact.a) if contact.a in step.onto else (contact.a, contact.b)
    if given := [mate for mate in given if not mate.inferred]:
        return replace(step, target=step.target or other, mates=tuple(given))
    direction, middle = step.path.direction, contact.points.mean(axis=0)
    deepest = middle + direction * np.min((contact.points - middle) @ direction)

    def guide(kind: str, entity: str, point: Array) -> Mate:
        frames = {name: invert(layout.solids[name].part.pose) for name in (other, own)}
        a, b = (MateEntity(name, entity, apply(f, point), f[:3, :3] @ direction) for name, f in frames.items())
        return Mate(f"{other} {kind} {own}", kind, a, b, "aligned", inferred=True)

    guides = (guide("concentric", "line", deepest), guide("coincident", "plane", deepest))
    return replace(step, target=step.target or other, mates=guides)
