"""A mate as it is written in an assembly file and in a plan."""

from collections.abc import Collection
from typing import cast

from cad_assembly_planner.mate import ENTITY_KEYS, MATE_KINDS, VALUED_MATES, Mate, MateEntity
from etasl_py_controller.document import Entry
from etasl_py_controller.errors import InputError
from etasl_py_controller.mates import ALIGNMENTS, Alignment
from etasl_py_controller.transforms import pose


def read_mate(entry: Entry, parts: Collection[str], metres: float = 1.0, radians: float = 1.0) -> Mate:
    """`metres` and `radians` are the sizes of the file's units."""
    keys = entry.mapping(("type", "a", "b"), ("name", "alignment", "value"))
    kind = keys["type"].choice("mate type", MATE_KINDS)
    if ("value" in keys) != (kind in VALUED_MATES):
        raise entry.error("give a 'value' to distance and angle mates, and to no others.")
    a, b = (_entity(keys[side], parts, metres) for side in "ab")
    if a.part == b.part:
        raise entry.error(f"both sides are on {a.part!r}. Relate two different parts.")
    mate = Mate(
        keys["name"].text() if "name" in keys else f"{a.part} {kind} {b.part}",
        kind,
        a,
        b,
        cast(Alignment, keys["alignment"].choice("alignment", ALIGNMENTS)) if "alignment" in keys else "closest",
        keys["value"].number() * (radians if kind == "angle" else metres) if "value" in keys else 0.0,
    )
    try:
        mate.relation(dict.fromkeys(mate.parts, pose()))
    except InputError as error:
        raise entry.error(str(error)) from None
    return mate


def _entity(entry: Entry, parts: Collection[str], metres: float) -> MateEntity:
    always = ("part", "entity", "point")
    kind = entry.mapping(always, ("direction", "radius"))["entity"].choice("entity", ENTITY_KEYS)
    keys = entry.mapping((*always, *ENTITY_KEYS[kind]))
    return MateEntity(
        keys["part"].choice("part", parts),
        kind,
        keys["point"].vector() * metres,
        keys["direction"].direction() if "direction" in keys else None,
        keys["radius"].positive() * metres if "radius" in keys else None,
    )
