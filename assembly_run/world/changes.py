"""Lists what a simulation with contact must alter or hold by fiat, to run a job at all."""

from collections.abc import Iterator

from assembly_base.errors import listed
from assembly_executive.job import Job
from assembly_run.world.joint_laws import passing_pairs, press_fits_of
from assembly_sim.change import Change, ChangeKind
from cad_assembly_planner.model.plan import Plan, ToolUse
from cad_assembly_planner.tooling.holds import fixed_parts, glued_parts
from cad_assembly_planner.tooling.interference import interferences


def changes_of(job: Job) -> list[Change]:
    assert job.plan is not None
    changes = [*_overlaps(job.plan), *_holds(job.plan), *_wrist_screws(job.plan)]
    if job.added_sensors:
        text = f"Arm {listed(job.added_sensors)} got a wrist force sensor, which the cell file does not name."
        changes.append(Change(ChangeKind.CELL, (), text.replace("Arm", "Each of the arms", len(job.added_sensors) > 1)))
    return changes


def _overlaps(plan: Plan) -> Iterator[Change]:
    """A force law stands for what a press fit displaces, and a joint that the operator makes is not simulated."""
    joints = {joint.pair: joint for joint in plan.joints}
    lawful = {frozenset((fit.axis.part, fit.axis.host)) for fit in press_fits_of(plan)}
    cut = {frozenset((each.part, each.other)): each for each in interferences(plan)}
    by_robot = {name for skill in plan.with_robots.skills if skill.arm and skill.seats_load for name in skill.load}
    for pair in sorted({*cut, *passing_pairs(plan)}, key=sorted):
        joint = joints.get(pair)
        kind = joint.kind if joint else "conflict"
        is_operators = kind not in ("conflict", "rest", "slide") and (kind != "snap" or pair.isdisjoint(by_robot))
        if (pair in lawful and kind != "conflict") or (pair not in cut and is_operators):
            continue
        if pair in cut:
            part, other = cut[pair].part, cut[pair].other
            yield Change(ChangeKind.OVERLAP, (part, other), f"What {part!r} overlaps was cut out of {other!r}.")
        elif not any(plan.assembly.parts[name].deformable for name in pair):
            text = f"{listed(sorted(pair))} overlap, so they pass through each other, and are bonded once fitted."
            yield Change(ChangeKind.OVERLAP, tuple(sorted(pair)), text)


def _holds(plan: Plan) -> Iterator[Change]:
    for name in glued_parts(plan):
        yield Change(ChangeKind.BOND, (name,), f"{name!r} is bonded in its seat, since nothing in the model keeps it.")
    for name in sorted(fixed_parts(plan).difference(plan.assembly.grounded)):
        yield Change(ChangeKind.FIXTURE, (name,), f"{name!r} is held in place, by a fixture that nobody has designed.")


def _wrist_screws(plan: Plan) -> Iterator[Change]:
    turning = (skill for skill in plan.with_robots.skills if skill.traits.turns and skill.traits.fits)
    for load in dict.fromkeys(s.load for s in turning if not any(isinstance(a, ToolUse) for a in s.actions)):
        text = f"The wrist turns {listed(load)} with no torque. It counts as tight once it is down."
        yield Change(ChangeKind.TORQUE, load, text)
