"""The sources of an order. Mates, a taught order and the geometry each give drafts of the same steps."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from cad_assembly_planner.assembly import Assembly, Unit
from cad_assembly_planner.errors import NoPlanError, listed
from cad_assembly_planner.progress import Progress
from cad_assembly_planner.sequencing.completion import DEFORMABLE, completed
from cad_assembly_planner.sequencing.orientations import orientations
from cad_assembly_planner.sequencing.product import Product, names
from cad_assembly_planner.sequencing.search import LEVEL_SINE, Demand, Sequencer
from cad_assembly_planner.step import Site, Step, Way, in_nests
from etasl_py_controller.transforms import Array

Accept = Callable[[Step], bool]


@dataclass(frozen=True, eq=False)
class Draft:
    steps: list[Step]
    site: Site
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Source:
    """One that `is_searched` gives another draft when its steps are not all accepted."""

    site: Site
    draft: Callable[[Accept], Draft | None]
    is_searched: bool = True
    is_stable: bool = True


def geometric_sources(
    assembly: Assembly,
    product: Product,
    can_hold: bool,
    needs_table: bool,
    progress: Progress,
    order: Sequence[Unit] = (),
    is_taught: bool = False,
) -> list[Source]:
    """In every orientation with each stage stable, then without that, and unless it `needs_table`, in mid-air.

    What relies on fits or glue when upright, but on gravity alone when upside down, is built upside down.
    """
    ups = orientations(product.solids.values())
    upright = Sequencer(product, ups[0], None, can_hold, (), order, is_taught)
    sites = [upright.site, *map(Site, ups[1:])]

    @cache
    def sequencer(site: Site, presumes: bool) -> Sequencer:
        if site is upright.site:
            return upright
        fastened = [unit for unit in upright.stability.fastened if presumes or unit not in upright.presumed]
        turned = Sequencer(product, site.up, fastened, can_hold, (), order, is_taught)
        turned.site = site
        return turned

    def draft(site: Site, demand: Demand, presumes: bool, accept: Accept) -> Draft | None:
        steps = _with_subassemblies(sequencer(site, presumes), demand, accept, can_hold, progress)
        if steps is None:
            return None
        notes = _notes(product, upright.presumed)
        notes += () if demand.stands else _first_fall(sequencer(site, presumes), steps)
        everything = frozenset(product.solids)
        soft = [tuple(n for n in unit if n not in everything) for unit in assembly.units]
        steps += [Step(u, u, everything, Way(site.up), 0.0, site, by_hand=DEFORMABLE) for u in soft if u]
        return Draft(steps, site, notes)

    attempts = [(sites[1], Demand.STABLE, False)] if upright.presumed and not is_taught else []
    attempts += [(site, demand, True) for demand in Demand if demand is not Demand.NOTHING for site in sites]
    attempts += [] if needs_table else [(sites[0], Demand.NOTHING, True)]
    return [Source(a[0], partial(draft, *a), is_stable=a[1].stands) for a in attempts]


def _with_subassemblies(
    sequencer: Sequencer, demand: Demand, accept: Accept, can_hold: bool, progress: Progress
) -> list[Step] | None:
    """Each subassembly is built first, on its first unit, where that lies in its nest."""
    product, steps = sequencer.product, sequencer.find(demand, accept, progress)
    if steps is None:
        return None
    earlier: list[Step] = []
    for index, step in enumerate(steps):
        steps[index] = completed(step, product.freedom)
        if step.moves in product.inner:
            earlier += _nested(_apart(product.inner[step.moves], sequencer.up, can_hold, progress))
            steps[index] = replace(steps[index], source=earlier[-1].site)
    return earlier + steps


def _nested(steps: list[Step]) -> list[Step]:
    """The first unit needs no step, since its nest bears it. One that is itself a subassembly is carried over."""
    site = steps[-1].site
    start = next(step for step in steps if step.site is site)
    return steps if start.source else in_nests((step for step in steps if step is not start), {site: start.moves})


def _apart(product: Product, up: Array, can_hold: bool, progress: Progress) -> list[Step]:
    ups = [up, *(other for other in orientations(product.solids.values()) if other @ up < 0.999)]
    for demand in Demand:
        for each in ups:
            if steps := _with_subassemblies(
                Sequencer(product, each, None, can_hold), demand, lambda _: True, can_hold, progress
            ):
                return steps
    raise NoPlanError(
        f"no order builds the subassembly of {listed(product.solids)}. List it as preassembled.", product.solids
    )


def unsupported(product: Product, progress: Progress) -> NoPlanError:
    """Why a product that comes apart cannot be built on a table."""
    sequencer = Sequencer(product, orientations(product.solids.values())[0], [])
    remedy = "List the parts that arrive fitted as preassembled, or plan without a cell."
    steps = sequencer.find(Demand.NOTHING, progress=progress) or []
    for step in reversed(steps):
        if hanging := names(sequencer.hanging(frozenset(product.unit_of[name] for name in step.onto))):
            cause = f"{listed(hanging)} would hang in the air before {listed(step.moves)} is fitted"
            return NoPlanError(f"{cause}, and no other order or way up was found. {remedy}", hanging)
    below = names(step.moves for step in steps if step.way.direction @ sequencer.up < -LEVEL_SINE)
    cause = f"{listed(below) or 'some part'} would come up through the table"
    return NoPlanError(f"{cause}, and no other order or way up was found. {remedy}", below)


def _notes(product: Product, presumed: list[Unit]) -> tuple[str, ...]:
    notes = [f"No single part comes free, so {listed(unit)} are joined first." for unit in product.inner]
    if presumed:
        notes.append(
            f"Gravity alone would not keep {listed(names(presumed))} in place. Assumed a press fit, glue or clamp."
        )
    loose = (contact for contact in product.contacts if contact.loose)
    notes += [f"{c.a!r} and {c.b!r} do not touch. Assumed that they are joined across the gap." for c in loose]
    return tuple(notes)


def _first_fall(sequencer: Sequencer, steps: list[Step]) -> tuple[str, ...]:
    product = sequencer.product
    stages: list[tuple[Iterable[str], Unit | None, str]] = [
        (step.onto, step.moves, f"before {listed(step.moves)} is fitted")
        for step in steps
        if step.site is sequencer.site
    ]
    for parts, following, when in [*stages, (product.solids, None, "in the end")]:
        if falling := sequencer.falling(frozenset(product.unit_of[name] for name in parts), (), following):
            return (
                f"No order was found in which every stage stands: {listed(falling[0])} would fall {when}. "
                "Give it a fixture, or list subassemblies.",
            )
    return ()
