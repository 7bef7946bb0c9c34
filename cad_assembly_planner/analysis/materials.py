"""Gives each part its material: from the user, the CAD file, what standard part it is or its name, or else a guess."""

from collections.abc import Mapping
from dataclasses import replace

from cad_assembly_planner.analysis.names import kind_named
from cad_assembly_planner.analysis.standard_parts.designations import is_dowel
from cad_assembly_planner.model.assembly import Assembly, Part
from cad_assembly_planner.model.physics import DEFAULT_DENSITY
from cad_assembly_planner.model.standards.fastener import Bearing, Fastener
from cad_assembly_planner.model.standards.material import (
    MATERIALS,
    UNKNOWN,
    Material,
    material_named,
    material_of_density,
)

FLEXIBLE_MATERIALS = {"spring": "steel", "belt": "rubber", "seal": "rubber", "cable": "plastic", "tube": "plastic"}
_STEEL_PARTS = {"steel": r"shaft|crankshaft|axle|welle|achse"}
_BOUGHT = {"bought": r"\w*servos?\w*|\w*switch|collet|pcb|seal|horn|dummy"}
# Fusion gives this to every body until somebody chooses another.
FUSION_DEFAULT = ("steel", 7850.0)


def with_materials(
    assembly: Assembly, fasteners: Mapping[str, Fastener], bearings: Mapping[str, Bearing], flexible: Mapping[str, str]
) -> Assembly:
    """`flexible` gives the kind of each flexible part, such as "belt"."""
    found = {
        name: _evident_material(part, fasteners.get(name), name in bearings, flexible.get(name, ""))
        for name, part in assembly.parts.items()
    }
    is_default = _is_program_default(assembly, found)
    parts = {}
    for name, part in assembly.parts.items():
        if part.material and not (is_default and part.material_source == "cad"):
            parts[name] = part
        elif not part.material and part.density != DEFAULT_DENSITY:
            parts[name] = replace(part, material=material_of_density(part.density).name, material_source="declared")
        else:
            material, source = found[name]
            parts[name] = replace(part, material=material.name, material_source=source, density=material.density)
    note = "The CAD file has steel for every part, even for some that cannot be steel, so its materials are not used."
    return replace(assembly, parts=parts, notes=(*assembly.notes, *[note] * is_default))


def _evident_material(part: Part, fastener: Fastener | None, is_bearing: bool, flexible: str) -> tuple[Material, str]:
    if named := material_named(part.name):
        return named, "name"
    if flexible:
        return MATERIALS[FLEXIBLE_MATERIALS[flexible]], "standard"
    # An unnamed pin may be any peg, and an unnamed washer any disc.
    if is_bearing or (fastener and (fastener.is_named or fastener.kind != "pin") and fastener.size[:1] != "Ø"):
        return MATERIALS["brass" if fastener and fastener.kind in ("insert", "standoff") else "steel"], "standard"
    if fastener and fastener.is_named and (fastener.kind != "pin" or is_dowel(part.name)):
        return MATERIALS["steel"], "standard"
    if kind_named(part.name, _STEEL_PARTS):
        return MATERIALS["steel"], "name"
    return UNKNOWN, "guessed"


def _is_program_default(assembly: Assembly, found: Mapping[str, tuple[Material, str]]) -> bool:
    given = [part for part in assembly.parts.values() if part.material_source == "cad"]
    if {(part.material, part.density) for part in given} != {FUSION_DEFAULT}:
        return False
    is_other = any(found[part.name][1] != "guessed" and found[part.name][0].name != "steel" for part in given)
    return is_other or any(kind_named(name, _BOUGHT) for part in given for name in (part.name, *part.tree))
