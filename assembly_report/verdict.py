"""Writes the verdict's sentences: who fitted what, and how many assumptions the plan makes."""

from collections import Counter
from collections.abc import Iterator, Sequence

from assembly_base.errors import listed
from assembly_executive.job import Job
from assembly_executive.journal import Execution, FailedStep
from assembly_report.credit import Credit, planned_credit
from assembly_report.joins import Join, Mark
from assembly_sim.change import Change, ChangeKind
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.plan import Plan

MOST_FAILURES = 5  # that the verdict names; run.json and the report have all
CHANGE_REMARKS = {
    ChangeKind.OVERLAP: "Overlaps were taken out of {}.",
    ChangeKind.BOND: "The simulator bonded {} by fiat.",
    ChangeKind.FIXTURE: "The simulator held {} in place by fiat.",
    ChangeKind.TORQUE: "The joint's torque was not applied to {}.",
}


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def join_counts(joins: Sequence[Join]) -> str:
    marks = Counter(join.mark for join in joins)
    counts = f"{marks[Mark.PROVEN]} proven, {marks[Mark.FAILED]} failed, {marks[Mark.CHANGED]} on a changed model"
    rest = f", {marks[None]} not reached" if marks[None] else ""
    return f"Joins: {counts}, {marks[Mark.OPERATOR]} by the operator{rest}."


def failed_remark(failed: Sequence[FailedStep]) -> str:
    causes = "; ".join(f"{step.part!r}, as {step.text}" for step in failed[:MOST_FAILURES])
    more = f"; and {len(failed) - MOST_FAILURES} more" if len(failed) > MOST_FAILURES else ""
    return f"{counted(len(failed), 'robot step')} failed: {causes}{more}." if failed else ""


def change_remarks(changes: Sequence[Change]) -> Iterator[str]:
    """Yields one sentence for each kind of change."""
    for kind in dict.fromkeys(change.kind for change in changes):
        own = [change for change in changes if change.kind is kind]
        parts = listed(dict.fromkeys(name for change in own for name in change.parts))
        yield CHANGE_REMARKS[kind].format(parts) if kind in CHANGE_REMARKS else " ".join(each.text for each in own)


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
