"""Shows a plan's assumptions to the user, and has them confirmed or refused."""

from collections.abc import Iterable

from assembly_base.errors import Error, listed
from assembly_executive.action_runner import ActionRunner
from assembly_executive.job import Job, Station
from assembly_executive.journal import Execution
from assembly_executive.operator_work import Request
from assembly_executive.supervisor import Supervisor
from assembly_report.verdict import counted, job_assumptions
from assembly_run.terminal import say
from cad_assembly_planner.model.assumption import Assumption
from cad_assembly_planner.model.plan import Plan

CONFIRMED = "The operator confirmed the plan's assumptions."


def assumption_lines(assumptions: Iterable[Assumption]) -> list[str]:
    return [
        f"Assumption {number} ({assumption.kind}): {_with_parts(assumption)}"
        for number, assumption in enumerate(assumptions, 1)
    ]


def say_assumptions(plan: Plan) -> None:
    for line in assumption_lines(plan.assumptions):
        say(line)


def operator_steps(plan: Plan) -> list[str]:
    if plan.robots is not None:
        return [skill.text for skill in plan.robots.skills if not skill.arm]
    return [f"Fit {listed(step.moves)}, since {step.by_hand}." for step in plan.insertions if step.by_hand]


def require_strict(plan: Plan) -> None:
    """Refuses a plan with assumptions or operator steps. It prints the steps; the caller prints the assumptions."""
    steps = operator_steps(plan)
    for number, step in enumerate(steps, 1):
        say(f"Operator step {number}: {step}")
    if steps or plan.assumptions:
        found = f"{counted(len(plan.assumptions), 'assumption')} and {counted(len(steps), 'operator step')}"
        remedy = "Declare what is true with 'inspect --yaml'" if plan.assumptions else "Change the product or the cell"
        raise Error(f"--strict refuses this plan: it has {found}. {remedy}, or drop --strict.")


def confirm_assumptions(job: Job, station: Station, supervisor: Supervisor, execution: Execution) -> None:
    """Waits until the operator confirms the assumptions, unless they did before the run was resumed."""
    assumptions = job_assumptions(job)
    if not assumptions or execution.are_assumptions_confirmed:
        return
    for line in assumption_lines(assumptions):
        supervisor.announce(line)
    text = f"Check the plan's {counted(len(assumptions), 'assumption')} against the real parts."
    ActionRunner(station, supervisor).ask(Request(text))
    execution.are_assumptions_confirmed = True
    execution.log.append(CONFIRMED)


def _with_parts(assumption: Assumption) -> str:
    return assumption.text or f"{listed(assumption.parts)}."
