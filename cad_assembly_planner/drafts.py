"""The sources of an order. Mates, a taught order and the geometry each give drafts of the same steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from cad_assembly_planner.assembly import Assembly, Unit
from cad_assembly_planner.errors import NoPlanError, listed
from cad_assembly_planner.progress import Progress
from cad_assembly_planner.sequencing.completion import DEFORMABLE, completed
from cad_assembly_planner.sequencing.product import Product, names
from cad_assembly_planner.sequencing.search import Demand, Sequencer
from cad_assembly_planner.step import ORIENTATIONS, Site, Step, Way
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
    upright = Sequencer(product, ORIENTATIONS["upright"], None, can_hold, (), order, is_taught)
    sites = {name: upright.site if name == "upright" else Site(up) for name, up in ORIENTATIONS.items()}

    @cache
    def sequencer(name: str, presumes: bool) -> Sequencer:
        if name == "upright":
            return upright
        fastened = [unit for unit in upright.stability.fastened if presumes or unit not in upright.presumed]
        turned = Sequencer(product, ORIENTATIONS[name], fastened, can_hold, (), order, is_taught)
        turned.site = sites[name]
        return turned

    def draft(name: str, demand: Demand, presumes: bool, accept: Accept) -> Draft | None:
        steps = _with_subassemblies(sequencer(name, presumes), demand, accept, can_hold, progress)
        if steps is None:
            return None
        everything = frozenset(product.solids)
        soft = [tuple(n for n in unit if n not in everything) for unit in assembly.units]
        steps += [Step(u, u, everything, Way(sites[name].up), 0.0, sites[name], by_hand=DEFORMABLE) for u in soft if u]
        return Draft(steps, sites[name], _notes(product, upright.presumed, demand))

    attempts = [("upside down", Demand.STABLE, False)] if upright.presumed and not is_taught else []
    attempts += [(name, demand, True) for demand in (Demand.STABLE, Demand.SUPPORTED) for name in ORIENTATIONS]
    attempts += [] if needs_table else [("upright", Demand.NOTHING, True)]
    return [Source(sites[attempt[0]], partial(draft, *attempt)) for attempt in attempts]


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
    if start.source is not None:
        return steps
    nest = Site(site.up, start.moves)
    borne = [
        replace(step, held=(), is_needed=False) if step.held == start.moves else step
        for step in steps
        if step is not start
    ]
    return [replace(step, site=nest) if step.site is site else step for step in borne]


def _apart(product: Product, up: Array, can_hold: bool, progress: Progress) -> list[Step]:
    ups = [up, *(other for other in ORIENTATIONS.values() if other @ up < 0.5)]
    for demand in (Demand.STABLE, Demand.SUPPORTED, Demand.NOTHING):
        for each in ups:
            if steps := _with_subassemblies(
                Sequencer(product, each, None, can_hold), demand, lambda _: True, can_hold, progress
            ):
                return steps
    raise NoPlanError(
        f"no order builds the subassembly of {listed(product.solids)}. List it as preassembled.", product.solids
    )


def _notes(product: Product, presumed: list[Unit], demand: Demand) -> tuple[str, ...]:
    notes = [f"No single part comes free, so {listed(unit)} are joined first." for unit in product.inner]
    if presumed:
        notes.append(
            f"Gravity alone would not keep {listed(names(presumed))} in place. Assumed a press fit, glue or clamp."
        )
    loose = (contact for contact in product.contacts if contact.loose)
    notes += [f"{c.a!r} and {c.b!r} do not touch. Assumed that they are joined across the gap." for c in loose]
    if demand is not Demand.STABLE:
        notes.append("No order was found in which every stage stands by itself. Some need a fixture.")
    return tuple(notes)
