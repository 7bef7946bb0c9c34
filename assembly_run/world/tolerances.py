"""Gives a world's fits the sizes that real parts have: the middle of their tolerance, or a seeded draw from it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from assembly_run.world.joint_laws import clearances_of, press_fits_of
from assembly_sim.world import Clearance, PressFit
from cad_assembly_planner.joints.iso_fits import interference_range, is_iso_fit
from cad_assembly_planner.model.joint import Joint
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.tooling.interference import CLEARANCE

FORCE_SHARES = (0.2, 2.0)  # of a press fit's mean force, at the ends of its tolerance


def sized_fits(plan: Plan, seed: int | None) -> tuple[list[Clearance], list[PressFit]]:
    """With no `seed`, each fit is in the middle."""
    random = np.random.default_rng(seed or 0)
    # The hole and the shaft each lie anywhere within their own limits.
    shares = {joint.pair: 0.5 if seed is None else float(random.random(2).mean()) for joint in plan.joints}
    limits = {joint.pair: (joint.made_as, *_limits(plan, joint)) for joint in exact_fits(plan)}
    pressed = {frozenset((fit.axis.part, fit.axis.host)) for fit in press_fits_of(plan)}
    clearances, press_fits = [], []
    for fit in clearances_of(plan):
        kind, low, high = limits.get(pair := frozenset(fit.parts), ("", 0.0, 0.0))
        play = max(-(low + shares.get(pair, 0.5) * (high - low)) / 2, 0.0)
        play = CLEARANCE if pair in pressed else play if kind == "slide" else fit.play
        clearances.append(replace(fit, play=play))
    for press in press_fits_of(plan):
        kind, low, high = limits.get(pair := frozenset((press.axis.part, press.axis.host)), ("", 0.0, 0.0))
        share = 1 + (shares[pair] - 0.5) * (high - low) / max((low + high) / 2, (high - low) / 2, 1e-9)
        press_fits.append(replace(press, force=press.force * float(np.clip(share, *FORCE_SHARES))))
    return clearances, press_fits


def exact_fits(plan: Plan) -> Iterator[Joint]:
    return (joint for joint in plan.joints if is_iso_fit(joint.fit))


def _limits(plan: Plan, joint: Joint) -> tuple[float, float]:
    """The inner part's middle size stands for the diameter, since the limits change only in wide steps."""
    sizes = np.ptp(plan.assembly.parts[joint.parts[0]].mesh.bounds, axis=0)
    return interference_range(joint.fit, float(np.median(sizes)))
