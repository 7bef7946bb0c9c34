"""The planner, from an assembly to a plan."""

from collections.abc import Iterator

import numpy as np

from cad_assembly_planner.assembly import Assembly
from cad_assembly_planner.cell import Cell
from cad_assembly_planner.errors import NoPlanError, listed
from cad_assembly_planner.plan import Insertion, Plan
from cad_assembly_planner.progress import Progress, silent
from cad_assembly_planner.sequencing.guiding_mates import guiding_mates
from cad_assembly_planner.sequencing.product import Product, names
from cad_assembly_planner.sequencing.search import Demand, Sequencer, Step
from etasl_py_controller.transforms import pose

# The assembly's directions that may point up while it is built, the most natural first.
ORIENTATIONS = {
    "upright": (0, 0, 1),
    "upside down": (0, 0, -1),
    "with its x axis up": (1, 0, 0),
    "with its x axis down": (-1, 0, 0),
    "with its y axis up": (0, 1, 0),
    "with its y axis down": (0, -1, 0),
}


def make_plan(assembly: Assembly, cell: Cell | None = None, progress: Progress = silent) -> Plan:
    """Without a cell, the plan has only the order and the paths of the parts. Raises `NoPlanError`."""
    product = Product(assembly, progress)
    product.require_separable(progress)
    product.require_connected()
    can_hold = cell is None or len(cell.arms) > 1
    upright = Sequencer(product, np.array(ORIENTATIONS["upright"], float), can_hold=can_hold)
    turned = [
        Sequencer(product, np.array(up, float), upright.stability.fastened, can_hold)
        for up in list(ORIENTATIONS.values())[1:]
    ]
    attempts = [(sequencer, demand) for demand in (Demand.STABLE, Demand.SUPPORTED) for sequencer in (upright, *turned)]
    if cell is None:
        robots, (sequencer, demand, steps) = None, _plan_for_parts([*attempts, (upright, Demand.NOTHING)], progress)
    else:
        from cad_assembly_planner.robots.search import plan_for_robots  # its libraries are slow to import

        sequencer, demand, steps, robots = plan_for_robots(product, attempts, cell, progress)
    insertions = tuple(_insertion(step, steps[:index], product) for index, step in enumerate(steps))
    return Plan(assembly, insertions, robots, (*assembly.notes, *_notes(product, sequencer, demand)))


def _plan_for_parts(
    attempts: list[tuple[Sequencer, Demand]], progress: Progress
) -> tuple[Sequencer, Demand, list[Step]]:
    for sequencer, demand in attempts:
        if steps := sequencer.find(demand, progress=progress):
            return sequencer, demand, steps
    raise NoPlanError("no order frees every part. List the parts that arrive fitted as preassembled.")


def _insertion(step: Step, earlier: list[Step], product: Product) -> Insertion:
    onto = tuple(names(done.unit for done in earlier))
    path = (pose(step.direction * step.travel), pose())
    return Insertion(step.unit, onto, path, step.held or (), guiding_mates(step, product))


def _notes(product: Product, sequencer: Sequencer, demand: Demand) -> Iterator[str]:
    orientation = next(name for name, up in ORIENTATIONS.items() if sequencer.up @ up > 0.5)
    if orientation != "upright":
        yield f"It is built {orientation}."
    if fastened := names(sequencer.stability.fastened):
        yield f"Gravity alone would not keep {listed(fastened)} in place. Assumed a thread, press fit, glue or clamp."
    for contact in product.contacts:
        if contact.loose:
            yield f"{contact.a!r} and {contact.b!r} do not touch. Assumed that they are joined across the gap."
    if demand is not Demand.STABLE:
        yield "No order was found in which every stage stands by itself. Some need a fixture."
