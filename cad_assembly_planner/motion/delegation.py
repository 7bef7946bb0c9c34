"""Hands a step that the arms cannot do to the operator."""

from dataclasses import replace

from cad_assembly_planner.motion.step_planner import PlannedStep, StepError


def delegated(planned: PlannedStep, error: StepError, is_allowed: bool) -> PlannedStep:
    """Raises the `error` if an arm holds something meanwhile, since the steps around it then have to change too."""
    step, before, after = planned.step, planned.before, planned.after
    if not is_allowed or step.kind != "fit" or step.held or step.site.in_hand or before.hands or after.hands:
        raise error from None
    return PlannedStep(replace(step, by_hand=reason_of(error)), before, after)


def reason_of(error: StepError) -> str:
    """Without the remedy, as words that follow 'since'."""
    return f"it {error.reason.partition('. ')[0].rstrip('.')}"
