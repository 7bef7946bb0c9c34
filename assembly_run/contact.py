"""Sets up a run with contact: where the parts truly lie, and where the robots believe them to be."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from assembly_base.transforms import Array, invert
from assembly_executive.job import Job
from assembly_executive.journal import Execution
from assembly_sim.checkpoints import restored, saved_offsets
from assembly_sim.contact.cell import ContactCell
from assembly_sim.contact.misplacement import Place, PoseError, places_of, true_poses
from assembly_sim.simulated_cell import SimulatedCell
from assembly_sim.tools import in_holders
from cad_assembly_planner.model.assembly import Unit
from cad_assembly_planner.model.plan import Plan


def contact_cell(
    plan: Plan, error: PoseError, kit_shift: Array | None = None, worlds: Sequence[Path] = ()
) -> SimulatedCell:
    """Returns a fresh cell, or the one whose checkpoints are in the files `worlds`."""
    if not worlds:
        return ContactCell(plan, places_of(plan, error, kit_shift))
    start = partial(ContactCell, plan, saved_places(plan, worlds[-1]))
    return restored(worlds, [*plan.assembly.parts, *in_holders(plan.with_robots.cell)], start)


def saved_places(plan: Plan, world: Path) -> list[Place]:
    offsets = zip(places_of(plan, PoseError()), saved_offsets(world), strict=True)
    return [replace(place, offset=at) for place, at in offsets]


def believed_start(job: Job, kit_shift: Array | None = None) -> Mapping[str, Array] | None:
    """The robots know how far a plan's kit was shifted, but nothing of the errors. With welds, they see the parts."""
    if job.plan is None or not job.is_force_guided:
        return None
    return true_poses(job.plan, places_of(job.plan, PoseError(), kit_shift), job.start)


def believed_after(
    plan: Plan, execution: Execution, start: Mapping[str, Array], cell: SimulatedCell
) -> tuple[dict[str, Array], dict[str, Unit]]:
    """Returns where the plan has the parts when a run resumes, and the load of each arm whose gripper holds one."""
    poses, loads = dict(start), {}
    for index, skill in enumerate(plan.with_robots.skills):
        is_finished = index < len(execution.finished) or execution.begun.get(index, (0,))[0] > len(skill.actions)
        poses |= {name: skill.poses[name] for name in skill.load if is_finished}
        if (is_finished or index in execution.begun) and skill.arm in cell.holding() and skill.kind != "release":
            loads[skill.arm] = skill
    for arm, skill in loads.items():
        assert skill.part_from_tool is not None
        shift = cell.tool_pose(cell.arm(arm)) @ invert(skill.poses[skill.part] @ skill.part_from_tool)
        poses |= {name: shift @ skill.poses[name] for name in skill.load}
    return poses, {arm: skill.load for arm, skill in loads.items()}
