"""The simulated operator, who does the manual steps, takes over the failed ones, and looks at the work after each."""

import math
from collections.abc import Collection, Mapping
from itertools import pairwise

import numpy as np

from assembly_base.errors import listed
from assembly_base.graphs import reachable
from assembly_base.transforms import Array, apply, invert, pose
from assembly_executive.failures import Cause, SkillError
from assembly_executive.operator_work import Work
from assembly_judge.seating import Seat
from assembly_report.result import seat_judge
from assembly_run.world.misplacement import true_poses
from assembly_sim.change import Change, ChangeKind
from assembly_sim.contact.cell import ContactCell
from assembly_sim.simulated_cell import SimulatedCell
from cad_assembly_planner.model.plan import Plan
from cad_assembly_planner.model.tolerances import LOOSE_GAP

ASIDE = np.array([0.0, 3.0, 0.5])  # m from the workpiece to where the operator holds what they have taken over
OUT_OF_PLACE = 3e-3  # m beyond the pose errors, by which a part may stand off its place on the table
AS_ASSEMBLED = 1e-5  # in any element of two parts' planned displacements


class SimulatedOperator:
    """Implements `StandIn`. `plan` may be replaced by one for the same product."""

    def __init__(self, plan: Plan, cell: SimulatedCell) -> None:
        self.plan = plan
        self._cell = cell
        self._places = cell.world.places if isinstance(cell, ContactCell) else ()
        self._partners = {name: set(unit) for unit in plan.assembly.units for name in unit}
        for a, b in (pair for joint in plan.joints for pair in (joint.parts, joint.parts[::-1])):
            self._partners[a].add(b)
        self._held: dict[tuple[str, ...], int] = {}  # each load in the operator's hand, and the skill that frees it
        self._handled: set[str] = set()  # the parts that the operator has put in their seats

    def do(self, work: Work, index: int) -> None:
        skill = self.plan.with_robots.skills[index]
        if work is Work.LAY_OUT:
            from cad_assembly_planner.motion.replanning import origin  # its libraries are slow to import

            self._cell.put(self._on_table(origin(self.plan, index)[1]))
        elif work is Work.TAKE_OVER:
            self._take_over(index)
        elif work is Work.PUT_RIGHT:
            self._put_right(index)
        elif work is Work.FINISH and not skill.traits.ends_empty:
            self._place(index, until=self.plan.with_robots.rest_of_grip(index)[-1])
        else:
            self._place(index, until=index + 1 if self._holds_on(index) else None)

    def inspect(self, index: int) -> SkillError | None:
        """With welds, no part can leave its seat, and only the end is judged."""
        for load in [load for load, until in self._held.items() if until <= index]:
            del self._held[load]
            self._cell.take_hand_off(load)
        skill = self.plan.with_robots.skills[index]
        if not (self._cell.has_contact and skill.traits.ends_empty and (faults := self._faults(index))):
            return None
        if own := [name for name in skill.load if name in faults]:
            off = max(faults[name] for name in own)
            return SkillError(Cause.UNSEATED, f"it ended {off * 1000:.2f} mm from its seat")
        return SkillError(Cause.DISTURBED, f"{listed(faults)} left its seat meanwhile")

    def _holds_on(self, index: int) -> bool:
        """Whether the operator must hold a part until their next step has secured it."""
        skill, steps = self.plan.with_robots.skills[index], pairwise(self.plan.insertions)
        held = (first.moves for first, second in steps if second.by_hand and first.moves[0] in second.held)
        return not skill.arm and not skill.is_handling and any(set(moves) == set(skill.load) for moves in held)

    def _take_over(self, index: int) -> None:
        """A part that the arm would only have held stays where it is."""
        robots = self.plan.with_robots
        skill, grip = robots.skills[index], robots.rest_of_grip(index)
        is_hold = skill.traits.takes_hold and np.allclose(self._planned(index - 1)[skill.part], skill.poses[skill.part])
        self._held[skill.load] = grip[-1]
        if is_hold:
            self._place(index, until=grip[-1])
        else:
            away = pose(robots.cell.workpiece + ASIDE * (1, 1, 1 + list(robots.cell.arms).index(skill.arm)))
            aside = away @ pose(-skill.poses[skill.part][:3, 3])
            self._cell.put({name: aside @ skill.poses[name] for name in skill.load}, keeps_hold=True)
        if self._cell.has_contact and self._faults(index - 1, without=skill.load):
            self._put_right(index - 1, without=skill.load)

    def _place(self, index: int, until: int | None) -> None:
        """Puts a skill's load on its target. If it does not fit there, the loose parts around it are lined up too."""
        skill, planned = self.plan.with_robots.skills[index], self._planned(index)
        own = {name: planned[name] for name in skill.load}
        stage = self._stage(skill.part, planned)
        self._held.pop(skill.load, None)
        self._held |= {} if until is None else {skill.load: until}
        self._handled.update(skill.load if skill.seats_load else ())
        if len(stage) == len(own) or skill.is_handling:
            self._cell.put(self._on_table(own), until is not None)
            return
        others = [name for name in stage if name not in own]
        for reference in dict.fromkeys((skill.target if skill.target in others else others[0], others[0])):
            shift = self._cell.true_pose(reference) @ invert(planned[reference])
            poses = {name: shift @ at for name, at in own.items()}
            if not self._cell.has_contact or not self._unseated(planned, self._cell.true_poses() | poses, stage):
                break
        else:
            free = (name for name in others[1:] if name not in self._in_grippers())
            self._cell.put({name: shift @ planned[name] for name in free if self._is_loose(name, others[0])})
        self._cell.put(poses, until is not None)

    def _put_right(self, index: int, without: Collection[str] = ()) -> None:
        """Lines up each stage that has a fault. A part that has left its seat for the second time is held by fiat."""
        planned, faults = self._planned(index), self._faults(index, without)
        busy = {*without, *self._in_grippers()}
        for stage in dict.fromkeys(self._stage(name, planned) for name in faults):
            base, free = stage[0], [name for name in stage if name not in busy]
            if base in faults:
                poses = self._on_table({name: planned[name] for name in free})
            else:
                shift = self._cell.true_pose(base) @ invert(planned[base])
                poses = {name: shift @ planned[name] for name in free if name != base}
            self._cell.put(poses)
            for name in (name for name in poses if name in faults and name in self._handled):
                self._fix(name, None if name == base else base)
            self._handled.update(name for name in poses if name in faults)

    def _fix(self, name: str, holder: str | None) -> None:
        assert isinstance(self._cell, ContactCell)
        self._cell.fix(name, holder)
        changes, kind = self._cell.recording.alterations, ChangeKind.BOND if holder else ChangeKind.FIXTURE
        if not any(change.parts == (name,) and change.kind is kind for change in changes):
            text = f"{name!r} does not stay where the operator puts it, so it is held there."
            changes.append(Change(kind, (name,), text, self._cell.seconds))

    def _faults(self, index: int, without: Collection[str] = ()) -> dict[str, float]:
        """Returns how far off each part is that should be in place after a skill, and is not."""
        skills, planned, true = self.plan.with_robots.skills[: index + 1], self._planned(index), self._cell.true_poses()
        in_hands = {
            name for skill in {s.arm: s for s in skills}.values() if not skill.traits.ends_empty for name in skill.load
        }
        busy = {*without, *in_hands, *self._in_grippers()}
        built = {name for skill in skills if skill.seats_load for name in (*skill.load, *filter(None, [skill.target]))}
        due = {name for each in built for name in self._stage(each, planned)} - busy
        faults = self._unseated(planned, true, due)
        lying = (name for name in due if busy.isdisjoint(self._stage(name, planned)))
        for name, at in self._on_table({name: planned[name] for name in lying}).items():
            centre = self.plan.assembly.parts[name].mesh.centroid
            if (off := math.dist(apply(at, centre), apply(true[name], centre))) > OUT_OF_PLACE + 2 * self._error:
                faults.setdefault(name, off)
        return faults

    def _unseated(
        self, planned: Mapping[str, Array], true: Mapping[str, Array], due: Collection[str]
    ) -> dict[str, float]:
        def is_due(seat: Seat) -> bool:
            a, b = seat.unit[0], seat.other[0]
            return (
                a in due and b in due and np.abs(self._moved(a, planned) - self._moved(b, planned)).max() < AS_ASSEMBLED
            )

        errors = (error for error in seat_judge(self.plan).errors(true, is_due) if not error.is_seated)
        return {name: error.distance for error in errors for name in error.seat.unit}

    def _stage(self, part: str, planned: Mapping[str, Array]) -> tuple[str, ...]:
        """Returns the parts that the plan has joined with this one by now, with their base first."""

        def joined(name: str) -> list[str]:
            centre = apply(planned[name], self.plan.assembly.parts[name].mesh.centroid)
            home = apply(invert(self._moved(name, planned)), centre)
            near = (
                o for o in self._partners[name] if math.dist(apply(self._moved(o, planned), home), centre) < LOOSE_GAP
            )
            return sorted(near)

        found = set(reachable([part], joined))
        order = [name for insertion in self.plan.insertions for name in (*insertion.onto, *insertion.moves)]
        return tuple(name for name in dict.fromkeys([*order, *self.plan.assembly.parts]) if name in found)

    def _is_loose(self, name: str, base: str) -> bool:
        return name not in self.plan.assembly.grounded and not any(
            name in u and base in u for u in self.plan.assembly.units
        )

    def _in_grippers(self) -> set[str]:
        """Returns the parts that an arm works on at this moment."""
        cell = self._cell
        return set(cell.carried_units()) if isinstance(cell, ContactCell) else set()

    def _planned(self, index: int) -> dict[str, Array]:
        poses = dict(self.plan.with_robots.kit)
        for skill in self.plan.with_robots.skills[: index + 1]:
            poses |= skill.poses
        return poses

    def _moved(self, name: str, planned: Mapping[str, Array]) -> Array:
        return planned[name] @ invert(self.plan.assembly.parts[name].pose)

    def _on_table(self, planned: Mapping[str, Array]) -> dict[str, Array]:
        return true_poses(self.plan, self._places, planned) if self._places else dict(planned)

    @property
    def _error(self) -> float:
        """The farthest that any corner of a place is off."""
        offs = (
            np.linalg.norm(apply(place.offset, place.bounds) - place.bounds, axis=1).max() for place in self._places
        )
        return float(max(offs, default=0.0))
