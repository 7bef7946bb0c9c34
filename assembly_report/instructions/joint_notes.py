"""Words what a step's joints ask for beyond the move: tightening, missing parts, conflicts and the user's notes."""

from collections.abc import Callable, Collection, Iterator, Sequence

from cad_assembly_planner.model.joint import Joint
from cad_assembly_planner.model.plan import Plan

MISSING = {
    "pin": "The model seems to lack a pin or screw for the hole that lines up with {other}. Fit one, and leave it free "
    "to turn if it is a pivot.",
    "screws": "The model seems to lack the screws for the holes that line up with {other}. Fit screws that suit them.",
    "retainer": "Nothing in the model keeps it from coming off {other}, so it seems to lack a retainer. Keep it there "
    "with tape or a clamp for now.",
    "thread": "The other half of its thread is not in the model. Leave it loose, and tape it in for now.",
}
Namer = Callable[[Sequence[str]], str]


class JointNotes:
    """`is_hardware` tells a fastener, which may be fitted between two screws of one group."""

    def __init__(self, plan: Plan, is_hardware: Callable[[str], bool], named: Namer) -> None:
        self._plan, self._is_hardware, self._named = plan, is_hardware, named
        self._joints_of: dict[str, list[Joint]] = {name: [] for name in plan.assembly.parts}
        for joint in plan.joints:
            for name in joint.parts:
                self._joints_of[name].append(joint)

    def made(self, parts: Collection[str], onto: Collection[str]) -> list[Joint]:
        present = set(onto)
        return [joint for name in parts for joint in self._joints_of[name] if joint.other(name) in present]

    def tightening(self, joint: Joint, parts: Collection[str], onto: Collection[str]) -> str:
        """The screws of a group are all started before any is tightened, so that the parts can still line up."""
        group = self._group(joint)
        if any(not each.pair <= {*parts, *onto} for each in group):
            return "Leave it finger-tight for now." if len(parts) == 1 else "Leave them finger-tight for now."
        how = f"to {joint.torque:g} Nm" if joint.torque else "by hand"
        how += f", with {joint.tool}" * bool(joint.tool)
        if len(group) == 1:
            return f"Tighten it {how}."
        order = "both in turn" if len(group) == 2 else f"all {len(group)} crosswise"
        return f"Once every one is started, tighten {order} {how}."

    def notes(self, joints: Sequence[Joint], parts: Collection[str]) -> Iterator[str]:
        def others(chosen: Sequence[Joint]) -> str:
            return self._named([next(name for name in joint.parts if name not in parts) for joint in chosen])

        for lacks, text in MISSING.items():
            if chosen := [joint for joint in joints if joint.lacks == lacks]:
                yield text.format(other=others(chosen))
        if conflicts := [joint for joint in joints if joint.kind == "conflict"]:
            yield f"Check the model where it meets {others(conflicts[:1])}: {conflicts[0].evidence}."
        for fit in dict.fromkeys(f"{j.size} {j.fit}".strip() for j in joints if j.fit and j.source == "declared"):
            yield f"The fit is {fit}."
        yield from dict.fromkeys(joint.note for joint in joints if joint.note)

    def kept_by_tape(self, present: Collection[str]) -> list[str]:
        """Returns the parts that could fall out in a turn-over, since the model lacks what holds them."""
        there = set(present)
        loose = (j for j in self._plan.joints if j.is_assumed and j.lacks in ("retainer", "thread") and j.pair <= there)
        return [joint.parts[0] for joint in loose]

    def _group(self, joint: Joint) -> list[Joint]:
        """Returns the like threads that clamp the same parts, and are made with only hardware fitted in between."""
        runs: list[list[Joint]] = [[]]
        for insertion in self._plan.insertions:
            if len(insertion.moves) > 1 or not self._is_hardware(insertion.moves[0]):
                runs.append([])
            runs[-1] += [each for each in self.made(insertion.moves, insertion.onto) if self._is_fellow(each, joint)]
        return next((run for run in runs if joint in run), [joint])

    def _is_fellow(self, a: Joint, b: Joint) -> bool:
        clamped = [{name for name in each.clamps if not self._is_hardware(name)} for each in (a, b)]
        is_alike = (a.made_as, a.size, a.torque) == (b.made_as, b.size, b.torque)
        return a is b or (is_alike and bool(clamped[0] & clamped[1]))
