"""Writes the verdict's sentences: who fitted what, and how many assumptions the plan makes."""

from collections.abc import Mapping, Sequence

from assembly_base.errors import listed
from assembly_executive.job import Job
from assembly_executive.journal import Execution
from assembly_report.credit import Credit, planned_credit
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.plan import Plan

WELDED = (
    "The parts were welded to the gripper and to their seats. So the run shows that the arms reach every pose with "
    "no collision. It does not show that the grips hold, or how accurate a real cell is."
)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def welded_remark(reasons: Mapping[str, str]) -> str:
    """Says which parts' steps were welded in a run with contact, and why."""
    groups = {reason: [part for part in reasons if reasons[part] == reason] for reason in reasons.values()}
    clauses = "; ".join(f"{listed(parts)}, since {reason}" for reason, parts in groups.items())
    return (
        f"{counted(len(reasons), 'step')} ran with welds and vision in place of contact: {clauses}." if reasons else ""
    )


def job_assumptions(job: Job) -> tuple[Assumption, ...]:
    return job.plan.assumptions if job.plan else ()


def run_verdict(job: Job, execution: Execution, credit: Credit, ok: bool, findings: Sequence[str]) -> str:
    """Returns two lines: the counts, and then the `findings`, which say what was measured or why the run failed."""
    headline = (
        f"Robots fitted {len(credit.by_robot)} of {len(job.assembly.parts)} parts, "
        f"the operator {len(credit.by_operator)}. {counted(len(job_assumptions(job)), 'assumption')}."
    )
    done = job.plan.with_robots.skills[: len(execution.finished)] if job.plan else ()
    handled, helped = sum(skill.is_handling and not skill.arm for skill in done), len(execution.calls)
    remarks = [
        _standing(credit, "stood"),
        _unjoined(job.plan) if job.plan else "",
        _conflicts(job.plan) if job.plan else "",
        f"The operator also did {counted(handled, 'handling step')}." if handled else "",
        f"The operator was called to {counted(helped, 'failed skill')}." if helped else "",
    ]
    return f"{headline}{'' if ok else ' The run failed.'}\n{' '.join(filter(None, [*findings, *remarks]))}"


def plan_verdict(plan: Plan) -> str:
    total, assumed = len(plan.assembly.parts), counted(len(plan.assumptions), "assumption")
    if plan.robots is None:
        manual = sum(bool(insertion.by_hand) for insertion in plan.insertions)
        steps = counted(len(plan.insertions), "step")
        headline = f"Planned {counted(total, 'part')} in {steps}, {manual} of them for the operator."
        return f"{headline} {assumed}.\n{_unjoined(plan)}".strip()
    credit = planned_credit(plan)
    headline = f"Robots will fit {len(credit.by_robot)} of {total} parts, the operator {len(credit.by_operator)}."
    remarks = " ".join(filter(None, [_standing(credit, "will stand"), _unjoined(plan)]))
    return f"{headline} {assumed}.\n{remarks}".strip()


def _unjoined(plan: Plan) -> str:
    is_one_unit = len(plan.assembly.units) == 1 < len(plan.assembly.parts)
    return "Nothing was joined, since all the parts are taken to arrive as one unit." * is_one_unit


def _conflicts(plan: Plan) -> str:
    parts = list(dict.fromkeys(joint.parts[0] for joint in plan.joints if joint.kind == "conflict"))
    return f"The fit of {listed(parts)} is not proven, since no process makes what the model shows." * bool(parts)


def _standing(credit: Credit, verb: str) -> str:
    return f"{listed(credit.standing)} {verb} in place from the start." if credit.standing else ""
