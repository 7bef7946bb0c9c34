"""Turns a plan's assumptions into the declarations of an assembly file."""

from dataclasses import replace

from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.physics import DEFAULT_DENSITY
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.readers.own_formats.structure import DECLARED_KINDS

HEADER = """\
# This file states as facts what the planner had to assume. Keep what is true, and correct the rest.
#   preassembled   Each group arrives as one unit. Remove a group to have its parts fitted one by one.
#   deformable     The operator fits this part. Remove the key if the part is rigid.
#   declared       Overlaps, gaps, parts held in or left out, and fixtures. If one is wrong, correct the
#                  model or the pose and delete the entry. Delete a left_out entry to have the part fitted.
#   as_listed      No further units, flexible parts or spares are guessed.
# What is declared here is no assumption, so --strict accepts it.
"""


def with_guessed_units(source: Assembly, plan: Plan) -> Assembly:
    """The assembly as it was read, with the units and flexible parts that the plan found."""
    flexible = {name for name, part in plan.assembly.parts.items() if part.deformable}
    parts = {name: replace(part, deformable=part.deformable or name in flexible) for name, part in source.parts.items()}
    groups = (tuple(name for name in group if name in parts) for group in plan.assembly.preassembled)
    return replace(source, parts=parts, preassembled=tuple(group for group in groups if len(group) > 1))


def with_declarations(source: Assembly, plan: Plan) -> Assembly:
    """Returns the assembly with the plan's assumptions declared.

    A body that the reader has dropped is not written at all, and so needs no declaration.
    """
    declared = list(source.declared)
    # A group is declared member by member, since a declaration of all its parts would accept any pair among them.
    singles = (single for each in plan.assumptions for single in each.members or (each,))
    for assumption in (each for each in singles if each.kind in DECLARED_KINDS):
        kept = plan.assembly.parts if assumption.kind == "left_out" else {}
        if named := tuple(name for name in assumption.parts if name in source.parts and name not in kept):
            declared.append(replace(assumption, parts=named))
    assembly = with_guessed_units(source, plan)
    # The CAD file's density is written only where the plan has believed it.
    doubted = (n for n, part in plan.assembly.parts.items() if part.material_source != source.parts[n].material_source)
    parts = assembly.parts | {
        n: replace(assembly.parts[n], density=DEFAULT_DENSITY, material="") for n in doubted if source.parts[n].material
    }
    return replace(assembly, parts=parts, assumptions=(), declared=tuple(declared), as_listed=True)
