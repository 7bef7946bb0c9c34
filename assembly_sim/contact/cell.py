"""A simulated cell with contact, in which parts are held by friction and by the joints that have been made."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from assembly_base.transforms import Array, pose
from assembly_sim.contact.bonds import HAND, Bonds
from assembly_sim.contact.grippers import ContactGripper, Cup, Fingers, Surroundings
from assembly_sim.contact.physics import ContactPhysics
from assembly_sim.contact.press import ContactPress
from assembly_sim.contact.press_fits import PressFits
from assembly_sim.contact.spindle import ContactSpindle
from assembly_sim.contact.surfaces import Surfaces
from assembly_sim.contact.threads import Threads
from assembly_sim.contact.vices import ContactVice
from assembly_sim.masses import with_estimated_masses
from assembly_sim.physics import Holder
from assembly_sim.placed_solids import PlacedSolids
from assembly_sim.simulated_cell import SimulatedCell
from assembly_sim.tools import in_holders, with_tools
from assembly_sim.world import World
from cad_assembly_planner.model.cell import Arm
from cad_assembly_planner.model.mesh import Mesh
from etasl_py_controller.control.hardware import DEFAULT_PERIOD


class ContactCell(SimulatedCell):
    has_contact = True
    sensor_delay = 0.008
    grippers: Mapping[str, ContactGripper]
    spindles: Mapping[str, ContactSpindle]
    clamps: Mapping[str, ContactVice]

    def __init__(self, world: World, positions: Array | None = None, period: float = DEFAULT_PERIOD) -> None:
        cell, assembly = with_estimated_masses(world.cell), with_tools(world.assembly, world.cell)
        start = cell.home if positions is None else positions
        self.world = world
        poses = {**in_holders(cell), **world.start}
        self.contact = ContactPhysics(cell, assembly, Surfaces(world, assembly), poses, period, start)
        super().__init__(cell, assembly, self.contact, period, world.seed)
        self.solids = PlacedSolids(assembly, self.contact)
        self.bonds = Bonds(world, self.solids, self.contact)
        self._threads = Threads(world, self.solids, self.contact, self.bonds)
        self._press_fits = PressFits(world, self.contact, self.bonds)
        around = Surroundings(
            cell, self.contact, self.solids, self.bonds, self.mishaps, period, self._gripped, self._released
        )
        self.grippers = {
            name: (Cup if arm.gripper.is_vacuum else Fingers)(arm, around, self.positions)
            for name, arm in cell.arms.items()
        }
        self.spindles = {
            name: ContactSpindle(tool, around, self._threads, world.seed) for name, tool in cell.tools.items()
        }
        self.clamps = {name: ContactVice(name, jaws, around) for name, jaws in world.vices.items()}
        self.press = ContactPress(world, around) if cell.press else None
        self._make_joints(list(world.assembly.parts))
        self.recording.alterations += world.changes
        self._measure()

    def read(self) -> Array:
        """The encoders sit at the motors, so they do not show how far the joints give."""
        return self.contact.setpoints[: len(self.joints)].copy()

    def put(self, poses: Mapping[str, Array], keeps_hold: bool = False) -> None:
        parts = [self.part(name) for name in poses]
        for spindle in (each for each in self.spindles.values() if not poses.keys().isdisjoint(each.screw)):
            spindle.screw = ()
        for gripper in self.grippers.values():
            gripper.forget(parts)
        for name in {other for part in parts for other in self.solids.neighbours(part, self.solids.displacements())}:
            self.contact.wake(name)  # it may have rested on what is taken away
        self.bonds.cut_out(parts)
        self.contact.surfaces.set_up_nests(poses)
        for name, at in poses.items():
            self.contact.place(name, at)
            self.contact.wake(name)
            if keeps_hold:
                self.bonds.hold(name, HAND)
        self._make_joints(parts)

    def take_hand_off(self, parts: Sequence[str]) -> None:
        self.bonds.release(HAND, parts)
        for name in parts:
            self.contact.wake(name)
        self.bonds.apply()

    def fix(self, part: str, holder: str | None) -> None:
        """Holds a part by fiat where it is: on another part, or else on the ground."""
        self.bonds.hold(part, Holder("part", holder) if holder else self.bonds.ground)
        self.bonds.apply()

    def carried_units(self) -> list[str]:
        """Returns the units that a gripper or a bit touches, without what is only bonded to them."""
        return [
            *(n for g in self.grippers.values() for n in g.touched),
            *(n for s in self.spindles.values() for n in s.screw),
        ]

    def touched_by(self, arm: str) -> set[str]:
        """Returns the parts that an arm's fingers touch, or the tool in them."""
        tools = self.bonds.held_by(self.grippers[arm].holder)
        return set().union(*self.contact.touched_by(self.cell.arms[arm]), *map(self.contact.touching, tools))

    def drop(self, part: str) -> None:
        for gripper in (each for each in self.grippers.values() if part in each.held):
            gripper.slip()
        for spindle in (each for each in self.spindles.values() if part in each.screw):
            spindle.release()
        self.recording.falls.append((self.seconds, self.numbers[part]))

    def attach(self, arm: Arm, part: str) -> None:
        self.bonds.cut_out(self.solids.unit[part])
        self.bonds.hold(part, Holder("link", arm.tool))
        self.bonds.apply()

    def detach(self, arm: Arm) -> None:
        held = [name for name, holder in self.bonds.holders.items() if holder == Holder("link", arm.tool)]
        self.bonds.release(Holder("link", arm.tool))
        self._released(held)

    def link(self, part: str, holder: str) -> bool:
        if is_touching := part != holder and self.solids.touch(part, holder, self.solids.displacements()):
            self.fix(part, holder)
        return is_touching

    def unlink(self, part: str, holder: str) -> bool:
        holders = [name for name in ([holder] if holder else self.numbers) if self.bonds.are_joined(part, name)]
        for name in holders:
            self.bonds.part(part, name)
        self.take_hand_off([part])
        return bool(holders)

    def state(self) -> dict[str, np.ndarray]:
        grippers = self.grippers.values()
        arrays = {
            "grips": [(gripper.goal, gripper.setpoint, 0.0) for gripper in grippers],
            "loads": [[name in gripper.held for name in self.numbers] for gripper in grippers],
            "screws": [name for spindle in self.spindles.values() for name in spindle.screw],
            "bonds": [[text for end in bond for text in (end.kind, end.name)] for bond in self.bonds.bonds],
            "bits": [spindle.bit for spindle in self.spindles.values()],
            "vices": [vice.force for vice in self.clamps.values()],
            "setpoints": self.contact.setpoints,
            "offsets": [place.offset for place in self.world.places],
        }
        return {name: np.array(values) for name, values in arrays.items()}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.bonds.bonds = {frozenset((Holder(a, b), Holder(c, d))) for a, b, c, d in state["bonds"].tolist()}
        self.bonds.apply()
        self._threads.restore()
        for vice, force in zip(self.clamps.values(), state.get("vices", ()), strict=False):
            vice.force = float(force)
        self.contact.setpoints[:] = state["setpoints"]
        for gripper, grip, load in zip(self.grippers.values(), state["grips"].tolist(), state["loads"], strict=True):
            held = tuple(name for name, is_held in zip(self.numbers, load, strict=True) if is_held)
            gripper.restore(grip[0], grip[1], held)
        for spindle, bit in zip(self.spindles.values(), state.get("bits", ()), strict=False):
            spindle.bit = str(bit)
        for spindle in self.spindles.values():
            spindle.restore(state["screws"].tolist() if "screws" in state else [])
        self.contact.surfaces.set_up_nests(self.true_poses())

    @property
    def _revision(self) -> int:
        return self.contact.revision

    def _is_carried(self, part: str) -> bool:
        return part in self._held() or any(part in spindle.screw for spindle in self.spindles.values())

    def _held(self) -> list[str]:
        return [name for gripper in self.grippers.values() for name in gripper.held]

    def _after_step(self) -> None:
        held = self._held()
        self._threads.follow(held)
        self._press_fits.follow(held)
        for gripper in self.grippers.values():
            gripper.after_step(partial(self.tool_pose, gripper.arm))

    def _tooling(self) -> Iterable[tuple[Mesh, Array]]:
        return [(nest.mesh, pose()) for nest in self.contact.surfaces.standing]

    def _gripped(self, parts: Collection[str]) -> None:
        """A fixture that holds by fiat opens for the fingers. The ground never lets go of a grounded part."""
        self._threads.gripped(parts)
        group = {name for part in parts for name in self.bonds.group_of(part)}
        if group.isdisjoint(self.world.assembly.grounded):
            self.bonds.release(self.bonds.ground, group.difference(in_holders(self.cell)))
        for name in parts:
            self.contact.wake(name)
        self.bonds.apply()

    def _released(self, parts: Collection[str]) -> None:
        self._threads.released(parts)
        self.bonds.fasten(parts, without=self._threads.pairs | self._press_fits.pairs)
        self.bonds.fix_where_due(parts)
        for name in parts:
            self.contact.wake(name)
        self.bonds.apply()

    def _make_joints(self, parts: Sequence[str]) -> None:
        """Makes every joint that a hand has brought together."""
        self.bonds.fasten(parts, without=self._threads.pairs)
        self._threads.put_by_hand(parts)
        self.bonds.fix_where_due(parts)
        for vice in (vice for vice in self.clamps.values() if not vice.parts.isdisjoint(parts)):
            vice.take_hold()
        self.bonds.apply()
