"""Hands a step that the arms cannot do to the operator."""

from dataclasses import replace

from cad_assembly_planner.model.reason import Reason
from cad_assembly_planner.motion.steps.planned_step import PlannedStep
from cad_assembly_planner.motion.steps.step_planner import StepError


def delegated(planned: PlannedStep, error: StepError, is_allowed: bool) -> PlannedStep:
    """Returns the step as one for the operator.

    Raises `error` if that is not allowed, or if an arm holds something meanwhile, since the neighbouring steps would
    then have to change too.
    """
    step, before, after = planned.step, planned.before, planned.after
    if not is_allowed or step.kind != "fit" or step.held or step.site.in_hand or before.hands or after.hands:
        raise error from None
    return PlannedStep(replace(step, by_hand=reason_of(error), ram_stroke=0.0), before, after)


def reason_of(error: StepError) -> str:
    """Returns the error's reason without its remedy, worded to follow 'since'."""
    return Reason(error.obstacle, f"it {error.reason}")
