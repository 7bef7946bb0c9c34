"""Hands a step that the arms cannot do to the operator."""

from dataclasses import replace

from cad_assembly_planner.robots.placing import Placement, StepError


def delegated(placement: Placement, error: StepError, is_allowed: bool) -> Placement:
    """Raises the `error` if an arm holds something meanwhile, since the steps around it then have to change too."""
    step, before, after = placement.step, placement.before, placement.after
    if not is_allowed or step.kind != "fit" or step.held or step.site.in_hand or before.hands or after.hands:
        raise error from None
    return Placement(replace(step, by_hand=reason_of(error)), before, after)


def reason_of(error: StepError) -> str:
    """Without the remedy, as words that follow 'since'."""
    return f"it {error.reason.partition('. ')[0].rstrip('.')}"
