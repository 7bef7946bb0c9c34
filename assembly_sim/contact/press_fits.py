"""Press and snap fits under contact. Contact finds the mouth and the seat, and a force law gives the friction."""

import math
from collections.abc import Collection

from assembly_base.transforms import invert
from assembly_sim.contact.bonds import Bonds
from assembly_sim.contact.force_laws import AxialLink
from assembly_sim.contact.physics import ContactPhysics
from assembly_sim.world import PressFit, World

IN_LINE = 1e-3  # m off the axis, beyond which a part is beside its hole
HOME = 2e-4  # m short of its seat, within which a part is pressed home, and a snap fit has clicked
STICKING = 5.0  # N of friction, with which a part that is not home holds
LOOKING_CYCLES = 5  # between two looks at a fit that has not begun


class PressFits:
    """A part that sticks in its fit is bonded while no finger touches it, and for good once it is home."""

    def __init__(self, world: World, physics: ContactPhysics, bonds: Bonds) -> None:
        self._fits = world.press_fits
        self._arms = list(world.cell.arms.values())
        self._physics = physics
        self._bonds = bonds
        self._links: dict[PressFit, AxialLink] = {}
        self._cycles = 0
        self.pairs = {frozenset((fit.axis.part, fit.axis.host)) for fit in self._fits}

    def follow(self, gripped: Collection[str]) -> None:
        """Call it after each step, with the parts that the grippers hold."""
        self._cycles += 1
        if not (fits := self._fits if self._cycles % LOOKING_CYCLES == 0 else list(self._links)):
            return
        touched = {name for arm in self._arms for names in self._physics.touched_by(arm) for name in names}
        for fit in fits:
            axis = fit.axis
            if not self._bonds.are_joined(axis.part, axis.host):
                self._update(fit, axis.part in gripped or axis.part in touched)
            elif axis.part in touched and axis.part not in gripped and self._offset(fit)[0] > HOME:
                self._bonds.part(axis.part, axis.host)
                self._bonds.apply()
                self._update(fit, True)
            else:
                self._set_link(fit, None)

    def _offset(self, fit: PressFit) -> tuple[float, float, float]:
        displacement = self._physics.displacement
        return fit.axis.offset(invert(displacement(fit.axis.host)) @ displacement(fit.axis.part))

    def _update(self, fit: PressFit, is_handled: bool) -> None:
        axis = fit.axis
        remaining, aside, _ = self._offset(fit) if self._physics.is_awake(axis.part) else (math.inf, 0.0, 0.0)
        if aside > IN_LINE or not -IN_LINE < remaining < axis.length:
            self._set_link(fit, None)
        elif not is_handled and (remaining < HOME or (not fit.is_snap and _friction(fit, remaining) > STICKING)):
            self._set_link(fit, None)
            self._bonds.join(axis.part, axis.host)
            self._bonds.apply()
        else:
            link = self._links.get(fit) or AxialLink(axis)
            has_clicked = fit.is_snap and remaining < HOME
            link.friction = 0.0 if has_clicked else _friction(fit, remaining)
            self._set_link(fit, link)

    def _set_link(self, fit: PressFit, link: AxialLink | None) -> None:
        if (before := self._links.pop(fit, None)) is not link:
            kept = [each for each in self._physics.links if each is not before]
            self._physics.set_links([*kept, *([link] if link else [])])
        if link:
            self._links[fit] = link


def _friction(fit: PressFit, remaining: float) -> float:
    return fit.force * min(1 - remaining / fit.axis.length, 1.0)
