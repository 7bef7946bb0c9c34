"""Postpones screws where that shortens the makespan, by a local search on a rough model of the arms' work.

In the model, an arm fetches a part while the other works, but only one at a time joins a part to the product. A screw
goes to the arm with the driver, which must put that back to fit anything else. So it pays to group screws, or to let
them alternate with parts that the other arm fits.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from cad_assembly_planner.model.step import Site, Step
from cad_assembly_planner.motion.steps.step_options import DRIVER_KEPT
from cad_assembly_planner.sequencing.disassembly.product import Product
from cad_assembly_planner.sequencing.stability.supports import Supports

FETCH, JOIN, TOOL_CHANGE = 2.5, 2.0, 4.0  # s
LEAST_GAIN = 1.0  # s; less is within the model's error
MOST_PASSED = 24  # steps by which a screw is postponed


def makespan(are_driven: Sequence[bool], arms: int) -> float:
    """Estimates the time of steps in this order. Arm 0 has the driver, and arms are chosen as the step planner does."""
    free, joined, arm, has_driver = [0.0] * arms, 0.0, 0, False
    for index, is_driven in enumerate(are_driven):
        is_spared = any(are_driven[index + 1 : index + 1 + DRIVER_KEPT])
        arm = 0 if is_driven else arms - 1 if is_spared else (arm + 1) % arms
        if arm == 0 and has_driver != is_driven:
            free[0], has_driver = free[0] + TOOL_CHANGE, is_driven
        free[arm] = joined = max(free[arm] + FETCH, joined) + JOIN
    return max(joined, free[0] + TOOL_CHANGE * has_driver)


class Scheduler:
    """`supports` are those of the product at a site, and `can` tells whether the robots can do a step."""

    def __init__(
        self, product: Product, supports: Callable[[Site], Supports], can: Callable[[Step], bool], arms: int
    ) -> None:
        self._product, self._supports, self._can, self._arms = product, supports, can, arms

    def quickened(self, steps: Sequence[Step], is_driven: Callable[[Step], bool]) -> list[Step]:
        """Moves each run of screws as a whole, the last run first. Then it tries each screw by itself."""
        steps, driven = list(steps), {step.path for step in steps if is_driven(step)}
        for is_whole in (True, False):
            for end in range(len(steps) - 1, 0, -1):
                flags, start = [step.path in driven for step in steps], end - 1
                if not flags[start] or flags[end]:
                    continue
                while is_whole and start and flags[start - 1]:
                    start -= 1
                steps = self._postponed(steps, flags, start, end)
        return steps

    def _postponed(self, steps: list[Step], flags: list[bool], start: int, end: int) -> list[Step]:
        """Returns the steps with those from `start` to `end` at the best later place, if there is a better one."""
        if not all(_is_plain(step) and step.site is steps[start].site for step in steps[start:end]):
            return steps
        now, times = makespan(flags, self._arms), {}
        for to in range(end + 1, min(end + MOST_PASSED, len(steps)) + 1):
            if not all(self._may_pass(screw, steps[to - 1], flags[to - 1]) for screw in steps[start:end]):
                break
            if not (to < len(steps) and steps[to].held):
                times[to] = makespan(flags[:start] + flags[end:to] + flags[start:end] + flags[to:], self._arms)
        if not times or times[to := min(times, key=times.__getitem__)] > now - LEAST_GAIN:
            return steps
        onto, moved = steps[start].onto, []
        for step in (*steps[end:to], *steps[start:end]):
            moved.append(replace(step, onto=onto, travel=self._product.path_finder.travel(step.moves, onto, step.path)))
            onto |= set(step.moves)
        if all(self._stands_without(screw) and self._can(screw) for screw in moved[to - end :]):
            return [*steps[:start], *moved, *steps[to:]]
        return steps

    def _may_pass(self, screw: Step, other: Step, is_screw: bool) -> bool:
        """Nothing but another screw is fitted to a part that still waits for its screw."""
        neighbours = self._product.neighbours
        if not (_is_plain(other) and other.site is screw.site and neighbours.keys() >= {screw.moves, other.moves}):
            return False
        waiting = {screw.moves} if is_screw else {screw.moves, *neighbours[screw.moves]}
        is_apart = neighbours[other.moves].isdisjoint(waiting)
        return is_apart and self._product.path_finder.is_free(screw.moves, other.moves, screw.path)

    def _stands_without(self, screw: Step) -> bool:
        unit_of = self._product.unit_of
        present = frozenset(unit_of[name] for name in screw.onto if name in unit_of)
        fixed = [unit_of[name] for name in screw.site.first if name in unit_of]
        return not self._supports(screw.site).fixtures(present, [*fixed, screw.site.base], [screw.moves])


def _is_plain(step: Step) -> bool:
    return step.kind == "fit" and bool(step.onto) and not (step.held or step.by_hand or step.source or step.offsets)
