"""Finds the parts that nothing in the model keeps on the finished product, and the joint that must then hold each."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from assembly_base.graphs import reachable
from assembly_base.transforms import Array
from cad_assembly_planner.joints.kinds.adhesive import assumed_to_hold
from cad_assembly_planner.joints.meeting import Survey
from cad_assembly_planner.model.assembly import Assembly, Unit, names
from cad_assembly_planner.model.assumption import Assumption, ListEntry
from cad_assembly_planner.model.joint import Joint
from cad_assembly_planner.model.step import InsertionPath
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.stability.equilibrium import Stability
from cad_assembly_planner.sequencing.stability.supports import WHOLE_STABILITY_UNITS, unit_text

LEAST_FOOT = 0.1  # of the largest unit's volume, for a unit on the table to count as what the product stands on
MOST_SWEPT_UNITS = 80
CONCLUSIONS = {
    "": "Glue, a clamp or a press fit is assumed",
    "pin": "The model seems to lack a pin for the empty holes",
    "screws": "The model seems to lack screws for the empty holes",
    "retainer": "It may have to move, so the model seems to lack a retainer",
    "thread": "The model seems to lack the other half of the thread",
}


@dataclass(frozen=True)
class HeldIn:
    unit: Unit
    joint: Joint


def held_in_parts(
    product: Product,
    up: Array,
    fixed: Collection[Unit],
    declared: Collection[str],
    survey: Survey | None = None,
    is_lifted: bool = False,
) -> list[HeldIn]:
    """The finished product holds together, so something holds any unit that would fall off it.

    Something also holds the `declared` parts, and those that have empty holes for screws.

    The product as a whole may tip over, so one unit of each island counts as fixed: the largest of those on the table.
    If it `is_lifted` by the `fixed` units, the table carries nothing.
    With a `survey`, each joint says what probably holds it.
    """
    stability = Stability(product.units, product.solids, product.contacts, up, product.new_bonds())
    stability.keep_on_table(() if is_lifted else stability.grounded)
    everything, found = frozenset(product.units), list[HeldIn]()
    bases = {_foot(island, product, stability, fixed) for island in product.islands()}
    free = [unit for unit in product.units if unit not in fixed and unit not in bases]

    def anchored() -> set[Unit]:
        return {unit for body in stability.bonds.bodies([*bases, *fixed], everything) for unit in body}

    def hold(unit: Unit, falling: Collection[Unit]) -> bool:
        body = stability.bonds.body(unit, everything)
        if (joint := _holding_joint(body, falling, anchored(), product)) is None:
            return False
        stability.bonds.add(*joint.parts)
        loose = next(name for name in joint.parts if product.unit_of[name] in body)
        if survey and joint.pair in survey.meetings and joint.source != "declared":
            joint = assumed_to_hold(joint, survey.meetings[joint.pair], loose, _has_round_fit(body, product))
        found.append(HeldIn(product.unit_of[loose], replace(joint, is_assumed=True)))
        return True

    def is_alone(unit: Unit) -> bool:
        return len(stability.bonds.body(unit, everything)) == 1

    for joint in (
        joint for joint in product.joints.values() if joint.lacks == "screws" and product.solids.keys() >= joint.pair
    ):
        small, large = sorted((product.unit_of[name] for name in joint.parts), key=product.volume)
        if large not in stability.bonds.body(small, everything):
            stability.bonds.add(*joint.parts)
            found.append(HeldIn(small, replace(joint, is_assumed=True)))
    # Across the gap of a loose fit, a fillet can look like a ledge. A unit that can slide off downwards has none.
    for unit in (u for u in free if len(free) <= MOST_SWEPT_UNITS and u not in stability.grounded):
        others = frozenset(product.solids) - set(unit)
        if is_alone(unit) and product.path_finder.is_free(unit, others, InsertionPath(-up)):
            hold(unit, ())
    while (
        is_lifted and (hanging := _highest_hanging(product, up, anchored())) and hold(hanging, everything - anchored())
    ):
        continue
    while loose := stability.falling(everything, free):
        # One that is held may hold its neighbours, so they wait for the next round.
        chosen = _non_adjacent(loose, product) if len(free) > WHOLE_STABILITY_UNITS else loose[:1]
        free = [unit for unit in free if unit not in chosen or hold(unit, loose)]
    for unit in (unit for unit in product.units if not set(unit).isdisjoint(declared) and is_alone(unit)):
        hold(unit, ())
    return found


def declared_held_in(assembly: Assembly) -> set[str]:
    return {name for each in assembly.declared if each.kind == "held_in" for name in each.parts}


def held_in_assumptions(found: Iterable[HeldIn]) -> Iterator[Assumption]:
    for each in found:
        conclusion, named = CONCLUSIONS[each.joint.lacks], unit_text(each.unit)
        heading = f"Nothing in the model keeps these {{count}} in place. {conclusion}:"
        text = f"Nothing in the model keeps {named} in place. {conclusion}."
        yield Assumption("held_in", each.unit, text, ListEntry(heading, named))


def _highest_hanging(product: Product, up: Array, anchored: Collection[Unit]) -> Unit:
    """Returns the highest unit that touches what the `anchored` ones carry, but could slide off it downwards."""
    path_finder, down = product.path_finder, InsertionPath(-up)

    def resting_on(unit: Unit) -> Iterator[Unit]:
        return (other for other in sorted(product.neighbours[unit]) if not path_finder.is_free(other, unit, down))

    carried = set(reachable(sorted(anchored), resting_on))
    hanging = sorted({other for unit in carried for other in product.neighbours[unit]} - carried)
    return min(hanging, key=lambda unit: round(product.bottom(unit, -up), 4), default=())


def _foot(island: Sequence[Unit], product: Product, stability: Stability, fixed: Collection[Unit]) -> Unit:
    least = LEAST_FOOT * max(map(product.volume, island))
    return max(
        island, key=lambda u: (u in fixed, u in stability.grounded and product.volume(u) > least, product.volume(u))
    )


def _holding_joint(
    body: Sequence[Unit], falling: Collection[Unit], anchored: Collection[Unit], product: Product
) -> Joint | None:
    """Prefers empty holes, the same node of the CAD tree, a fit, a neighbour that stays put, and a wide contact."""
    members = {name for unit in body for name in unit}
    contacts = (c for name in sorted(members) for c in product.layout.contacts_of(name))
    options = []
    for contact in (
        c for c in contacts if (c.a in members) != (c.b in members) and product.solids.keys() >= {c.a, c.b}
    ):
        pair = (contact.a, contact.b)
        joint = product.joints.get(frozenset(pair)) or Joint("rest", pair, "they touch at this stage")
        other = product.unit_of[contact.b if contact.a in members else contact.a]
        is_firm = other not in falling and other[0] not in product.layout.fasteners
        first, second = (product.solids[name].part.tree for name in pair)
        options.append(
            (
                (
                    bool(joint.lacks),
                    first == second,
                    joint.made_as == "slide",
                    other in anchored,
                    is_firm,
                    not contact.loose,
                    len(contact.points),
                ),
                joint,
            )
        )
    return max(options, key=lambda option: option[0])[1] if options else None


def _has_round_fit(body: Sequence[Unit], product: Product) -> bool:
    """Whether the body runs on a shaft or in a bore of the rest, or has a bearing or a pulley on it."""
    joints = (joint for name in names(body) for joint in product.joints_of[name])
    is_bought = len(body) > 1 and any(len(unit) > 1 or unit[0] in product.layout.bearings for unit in body)
    return is_bought or any(joint.made_as == "slide" and joint.size for joint in joints)


def _non_adjacent(units: Sequence[Unit], product: Product) -> list[Unit]:
    chosen: list[Unit] = []
    for unit in units:
        if product.neighbours[unit].isdisjoint(chosen):
            chosen.append(unit)
    return chosen
