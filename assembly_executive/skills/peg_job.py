"""Builds a job for force-controlled peg-in-hole insertion. It needs only mates and start poses, and no plan."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from assembly_base.errors import HardwareError, InputError
from assembly_base.transforms import Array, invert
from assembly_executive.job import Job, Outcome, Stage, Station
from assembly_executive.skills.gripping import close_fingers, open_fingers
from assembly_executive.skills.moving import event_name, failure, move, run_group
from assembly_executive.skills.peg_task import grasp_height, peg_task
from cad_assembly_planner.mates.peg_fit import PegFit, peg_fits
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.cell import Arm, Cell
from cad_assembly_planner.model.tolerances import FINGER_CLEARANCE, SEATED_DEPTH

ATTEMPTS = 3
LEAST_GRIP = 0.004  # m of the peg between the pads


def peg_job(assembly: Assembly, cell: Cell, force_control: bool = True) -> Job:
    if len(cell.arms) != 1 or cell.force_sensor is None:
        raise InputError("force-guided insertion needs a cell with one arm and a force_sensor. Use the cell kr6.")
    fits, arm = peg_fits(assembly), next(iter(cell.arms.values()))
    stages = [stage for number, fit in enumerate(fits, 1) for stage in _stages(fit, arm, number)]
    stages.append(Stage("park", arm.name, fits[-1].peg.name, {"home": partial(move, "home")}))
    start = {name: part.start for name, part in assembly.parts.items() if part.start is not None}
    notes = (*assembly.notes, "A peg's distance is that of its tip from the hole's floor. Its angle is its tilt.")
    make_task = partial(peg_task, fits, cell, force_control)
    return Job(assembly, cell, start, tuple(stages), make_task, partial(_assess, fits), notes, True)


def _stages(fit: PegFit, arm: Arm, number: int) -> list[Stage]:
    name, opening = fit.peg.name, fit.head_diameter + 2 * FINGER_CLEARANCE
    if opening > arm.gripper.stroke or grasp_height(fit, arm) - arm.gripper.pad[1] / 2 > fit.length - LEAST_GRIP:
        raise InputError(f"{name!r} is too wide for the gripper, or stands too little out of its hole. Change it.")
    opened, closed = partial(open_fingers, arm, opening), partial(close_fingers, arm, fit.head_diameter, (name,))
    return [
        Stage(
            "grasp", arm.name, name, {"open": opened, "pick": partial(move, f"pick_line_up_{number}"), "close": closed}
        ),
        Stage("insert", arm.name, name, {"carry": partial(move, f"lift_{number}"), "insert": partial(_insert, number)}),
        Stage("release", arm.name, name, {"open": opened, "retract": partial(move, f"retract_{number}")}),
    ]


def _insert(number: int, station: Station) -> Iterator[None]:
    for attempt in range(ATTEMPTS):
        if attempt:
            yield from move(f"lower_{number}", station)
        station.tare()
        event = yield from run_group(f"insert_{number}", station)
        if event_name(event) == "seated":
            return
        if event_name(event) != "jammed":
            raise failure(event)
    raise HardwareError(f"it jammed or missed the hole {ATTEMPTS} times, and is now held above it")


def _assess(fits: Sequence[PegFit], poses: Mapping[str, Array]) -> dict[str, Outcome]:
    base = fits[0].base
    assembly_from_world = base.pose @ invert(poses[base.name])
    outcomes = {base.name: Outcome(base.pose, 0.0, 0.0, True)}
    for fit in fits:
        measured = assembly_from_world @ poses[fit.peg.name]
        tip = invert(fit.peg.pose @ fit.peg_from_tip) @ measured @ fit.peg_from_tip
        is_seated = abs(tip[2, 3]) <= SEATED_DEPTH and math.hypot(*tip[:2, 3]) < fit.hole_radius / 4
        outcomes[fit.peg.name] = Outcome(measured, abs(tip[2, 3]), math.acos(min(tip[2, 2], 1.0)), bool(is_seated))
    return {name: outcomes[name] for name in poses}
