"""Checks every stage of a finished order for stability, wherever that order came from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from assembly_base.errors import listed
from assembly_base.progress import Progress
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.step import Site, Step
from cad_assembly_planner.sequencing.disassembly.path_finder import PathFinder
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.stability.supports import Supports, fixture_assumption


@dataclass(frozen=True, eq=False)
class Fixture:
    """A fixture that supports `unit` in its pose at the end of `step`."""

    unit: Unit
    step: Step
    assumption: Assumption


def needed_fixtures(assembly: Assembly, steps: Sequence[Step], whole: Product, progress: Progress) -> Iterator[Fixture]:
    """Yields the fixtures that the steps need. It goes backwards, since a late stage's fixture serves earlier ones."""
    fixed: dict[Site, set[Unit]] = {}
    supports: dict[object, Supports] = {}
    for index, step in reversed(list(enumerate(steps))):
        progress("Checking each stage", len(steps) - index, len(steps))
        following = next((later for later in steps[index + 1 :] if later.site is step.site), None)
        key = (step.site, *((name, offset.tobytes()) for name, offset in step.offsets.items()))
        if key not in supports:
            parts = {name for other in steps if other.site is step.site for name in (*other.onto, *other.moves)}
            supports[key] = Supports(_product(assembly, whole, step, parts), step.site.up)
        product = supports[key].product
        there = step.onto if step.kind == "remove" else step.onto | set(step.moves)
        present = frozenset(product.unit_of[name] for name in there if name in product.unit_of)
        own = fixed.setdefault(step.site, {product.unit_of[n] for n in step.site.first if n in product.unit_of})
        held = {product.unit_of[name] for name in (following.held if following else ()) if name in product.unit_of}
        later = following.moves if following and following.kind == "fit" else ()
        removed, base = {product.unit_of[name] for name in later if name in product.unit_of}, step.site.base
        unsupported = supports[key].fixtures(present, own | held, removed)
        if unsupported and base in present - own:
            unsupported = [base, *supports[key].fixtures(present, {*own, *held, base}, removed)]
        for unit in unsupported:
            own.add(unit)
            when = f"before {listed(following.grip[:1])} is fitted" if following else "once its stage is complete"
            yield Fixture(unit, step, fixture_assumption(unit, when))


def _product(assembly: Assembly, whole: Product, step: Step, parts: set[str]) -> Product:
    """Returns the product of all parts that are ever at the step's site, in their poses during that step."""
    path_finder = whole.path_finder
    if step.offsets:
        layout: AssemblyGeometry = path_finder.layout.displaced(step.offsets, parts)
        path_finder = PathFinder(layout, assembly.mates)
    units = (
        tuple(name for name in unit if name in parts and name in path_finder.layout.solids) for unit in assembly.units
    )
    return Product(path_finder, [unit for unit in units if unit], whole.joints)
