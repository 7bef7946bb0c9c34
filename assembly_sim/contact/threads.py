"""Threads under contact. Contact finds the mouth. From there on, the part advances only as far as it is turned."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from assembly_base.transforms import Array, apply, basis_around, invert, pose
from assembly_sim.contact.bonds import Bonds
from assembly_sim.contact.force_laws import NO_LIMIT, AxialLink
from assembly_sim.contact.physics import ContactPhysics
from assembly_sim.placed_solids import PlacedSolids
from assembly_sim.world import Thread, World
from cad_assembly_planner.model.joint import Pair
from cad_assembly_planner.model.tool import helix, thread_capture

CROSSING_TILT, LARGEST_TILT = math.radians(4), math.radians(12)  # a thread crosses above the first
LEAD = 3e-4  # m before the first full turn, over which a thread can already catch
BACKLASH = 1.5e-4  # m
TIGHT = 2e-4  # m short of its stop, within which a screw that the wrist has turned counts as tight


@dataclass(eq=False)
class _Turning:
    """A thread whose part is in the fingers. `remaining` is where its turns have brought it."""

    link: AxialLink
    remaining: float
    angle: float


class Threads:
    """A thread that nothing turns is self-locking, so its two parts are then bonded."""

    def __init__(self, world: World, solids: PlacedSolids, physics: ContactPhysics, bonds: Bonds) -> None:
        self._world = world
        self._solids = solids
        self._physics = physics
        self._bonds = bonds
        self._turning: dict[Thread, _Turning] = {}
        self.pairs = {_pair(thread) for thread in world.threads}

    def of(self, parts: Collection[str]) -> list[Thread]:
        return [thread for thread in self._world.threads if thread.axis.part in parts]

    def offset(self, thread: Thread) -> tuple[float, float, float]:
        return thread.axis.offset(self._relative(thread))

    def is_engaged(self, thread: Thread) -> bool:
        return self._bonds.are_joined(thread.axis.part, thread.axis.host)

    def can_catch(self, thread: Thread, reach: float) -> bool:
        """Whether the part is on the axis, and no farther than `reach` from the start of the thread."""
        remaining, aside, tilt = self.offset(thread)
        is_in_line = aside < thread_capture(thread.pitch) and tilt < LARGEST_TILT
        return is_in_line and -TIGHT < remaining < thread.axis.length + reach

    def stop(self, thread: Thread) -> float:
        """Returns how far short of its seat the head meets what it clamps, if one of those parts stands proud."""
        axis, from_host = thread.axis, invert(self._physics.displacement(thread.axis.host))
        offsets = (axis.offset(from_host @ self._physics.displacement(name)) for name in self.clamped(thread))
        return max([0.0, *(remaining for remaining, _, _ in offsets)])

    def clamped(self, thread: Thread) -> list[str]:
        return [name for name in self._world.clamps.get(_pair(thread), ()) if self._is_under_head(name, thread)]

    def angle(self, thread: Thread) -> float:
        frame = basis_around(thread.axis.direction)
        turn = frame.T @ self._relative(thread)[:3, :3] @ frame
        return math.atan2(turn[1, 0] - turn[0, 1], turn[0, 0] + turn[1, 1])

    def move(self, thread: Thread, parts: Collection[str], remaining: float, angle: float) -> None:
        """Puts the part on the axis, so far short of its seat, and turned by this angle from it."""
        frame = pose(thread.axis.point, basis_around(thread.axis.direction))
        self._physics.shift(list(parts), self._physics.displacement(thread.axis.host) @ helix(frame, -remaining, angle))

    def lock(self, thread: Thread, is_tight: bool) -> None:
        self._let_pass(thread, True)
        self._bonds.join(thread.axis.part, thread.axis.host)
        self._bonds.clamp(_pair(thread), is_tight)

    def unlock(self, thread: Thread) -> None:
        self._bonds.clamp(_pair(thread), False)
        self._bonds.part(thread.axis.part, thread.axis.host)

    def leave(self, thread: Thread) -> None:
        self.unlock(thread)
        self._let_pass(thread, False)

    def put_by_hand(self, parts: Collection[str]) -> None:
        for thread in (each for each in self._world.threads if not _pair(each).isdisjoint(parts)):
            self._stop_turning(thread)
            if self.can_catch(thread, 0.0):
                self.lock(thread, self._is_tight(thread))
            else:
                self.leave(thread)

    def restore(self) -> None:
        for thread in filter(self.is_engaged, self._world.threads):
            self._let_pass(thread, True)

    def gripped(self, parts: Collection[str]) -> None:
        """Fingers can turn a loose screw. They cannot undo a tight one, by which they may carry its product."""
        for thread in self.of(parts):
            if thread.axis.host not in parts and self.is_engaged(thread) and not self._is_tight(thread):
                self.unlock(thread)
                self._start_turning(thread, self.offset(thread)[0])

    def released(self, parts: Collection[str]) -> None:
        for thread in (each for each in self.of(parts) if each in self._turning):
            self._stop_turning(thread)
            group = self._bonds.group_of(thread.axis.part)
            if thread.axis.host not in group:
                self.move(thread, group, max(self.offset(thread)[0], 0.0), self.angle(thread))
            self.lock(thread, self._is_tight(thread))

    def follow(self, gripped: Collection[str]) -> None:
        """Call it after each step, with the parts that fingers hold."""
        for thread in self.of(gripped):
            if (turning := self._turning.get(thread)) is None:
                if not self.is_engaged(thread) and self.can_catch(thread, LEAD):
                    self._start_turning(thread, min(self.offset(thread)[0] + LEAD, thread.axis.length))
                continue
            before, turning.angle = turning.angle, self.angle(thread)
            advance = thread.pitch * math.remainder(turning.angle - before, math.tau) / math.tau
            turning.remaining = min(max(turning.remaining - advance, 0.0), thread.axis.length)
            is_caught = turning.remaining < thread.axis.length - abs(thread.pitch) / 2
            turning.link.limits = (
                turning.remaining - BACKLASH,
                turning.remaining + BACKLASH if is_caught else NO_LIMIT,
            )
            if not is_caught and self.offset(thread)[0] > thread.axis.length + 2 * LEAD:
                self._stop_turning(thread)
                self.leave(thread)

    def _start_turning(self, thread: Thread, remaining: float) -> None:
        self._let_pass(thread, True)
        self._turning[thread] = turning = _Turning(AxialLink(thread.axis), remaining, self.angle(thread))
        self._physics.set_links([*self._physics.links, turning.link])

    def _stop_turning(self, thread: Thread) -> None:
        if turning := self._turning.pop(thread, None):
            self._physics.set_links([link for link in self._physics.links if link is not turning.link])

    def _is_tight(self, thread: Thread) -> bool:
        return self.offset(thread)[0] < self.stop(thread) + TIGHT

    def _is_under_head(self, name: str, thread: Thread) -> bool:
        own, host = (self._physics.displacement(each) for each in (name, thread.axis.host))
        return math.dist(apply(own, thread.axis.point), apply(host, thread.axis.point)) < thread.axis.length

    def _relative(self, thread: Thread) -> Array:
        return invert(self._physics.displacement(thread.axis.host)) @ self._physics.displacement(thread.axis.part)

    def _let_pass(self, thread: Thread, passes: bool) -> None:
        unit = self._solids.unit
        self._physics.surfaces.let_pass(unit[thread.axis.part], unit[thread.axis.host], passes)


def _pair(thread: Thread) -> Pair:
    return frozenset((thread.axis.part, thread.axis.host))
