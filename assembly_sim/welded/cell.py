"""A simulated cell with no contact, in MuJoCo or Gazebo. It checks reach and collisions, and proves nothing."""

from collections.abc import Collection, Mapping, Sequence
from functools import partial

import numpy as np

from assembly_base.errors import InputError, unknown_name
from assembly_base.transforms import Array
from assembly_sim.change import Change, ChangeKind
from assembly_sim.masses import with_estimated_masses
from assembly_sim.physics import Holder, Physics
from assembly_sim.simulated_cell import SIMULATORS, SimulatedCell
from assembly_sim.tools import in_holders, with_tools
from assembly_sim.welded.attachments import Attachments
from assembly_sim.welded.gripper import WeldedGripper
from assembly_sim.welded.press import WeldedPress
from assembly_sim.welded.spindle import WeldedSpindle
from cad_assembly_planner.model.assembly import Assembly, Unit
from cad_assembly_planner.model.cell import Arm, Cell
from etasl_py_controller.control.hardware import DEFAULT_PERIOD

WELDED = (
    "The parts were welded to the gripper and to their seats. So the run shows that the arms reach every pose with "
    "no collision. It does not show that the grips hold, or how accurate a real cell is."
)


class WeldedCell(SimulatedCell):
    grippers: Mapping[str, WeldedGripper]
    spindles: Mapping[str, WeldedSpindle]

    def __init__(
        self, cell: Cell, assembly: Assembly, physics: Physics, period: float, attachments: Attachments
    ) -> None:
        super().__init__(cell, assembly, physics, period)
        self.solids = self.attachments = attachments
        self.grippers = {
            name: WeldedGripper(cell, arm, attachments, self.mishaps, period, self.positions, partial(self.detach, arm))
            for name, arm in cell.arms.items()
        }
        for gripper in self.grippers.values():
            gripper.tool_pose = partial(self.tool_pose, gripper.arm)
        self.spindles = {
            name: WeldedSpindle(cell, tool, physics, attachments, self.mishaps, period)
            for name, tool in cell.tools.items()
        }
        self.press = WeldedPress(cell, physics, attachments, period) if cell.press else None
        parts = tuple(name for name in assembly.parts if name not in in_holders(cell))
        self.recording.alterations.append(Change(ChangeKind.WELDS, parts, WELDED))
        self._measure()

    def put(self, poses: Mapping[str, Array], keeps_hold: bool = False) -> None:
        self._take_off_bits(list(poses))
        for name in poses:
            self.attachments.weld(self.part(name), None)
        for name, at in poses.items():
            self.physics.place(name, at)
        if keeps_hold:
            for name in poses:
                self.attachments.weld(name, self.attachments.ground)
        else:
            self.take_hand_off(list(poses))

    def take_hand_off(self, parts: Sequence[str]) -> None:
        self._fall(self.attachments.set_down(parts))

    def drop(self, part: str) -> None:
        holder = self.attachments.holders[part]
        self._let_fall(holder.name if holder and holder.kind == "part" else part)

    def attach(self, arm: Arm, part: str) -> None:
        self.attachments.attach(arm, part, self.attachments.unit[part])

    def detach(self, arm: Arm) -> None:
        self._fall(self.attachments.detach(arm))

    def link(self, part: str, holder: str) -> bool:
        return self.attachments.link(part, holder)

    def unlink(self, part: str, holder: str) -> bool:
        own = self.attachments.holders[part]
        if is_linked := own is not None and own == Holder("part", holder or own.name):
            self._let_fall(part)
        return is_linked

    def state(self) -> dict[str, np.ndarray]:
        holders = map(self.attachments.holders.get, self.numbers)
        return {"holders": np.array([(holder.kind, holder.name) if holder else ("", "") for holder in holders])}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        for part, (kind, name) in zip(self.numbers, state["holders"].tolist(), strict=True):
            self.attachments.weld(part, Holder(kind, name) if kind else None)
        for spindle in self.spindles.values():
            spindle.restore()

    @property
    def _revision(self) -> int:
        return self.attachments.revision

    def _is_carried(self, part: str) -> bool:
        return self.attachments.holders[part] != self.attachments.ground

    def _after_step(self) -> None:
        for gripper in self.grippers.values():
            if gripper.pusher and gripper.pusher.follow(self.tool_pose(gripper.arm)):
                self.detach(gripper.arm)

    def _let_fall(self, part: str) -> None:
        self._take_off_bits([part])
        self.attachments.weld(part, None)
        self._fall([part])

    def _take_off_bits(self, parts: Sequence[str]) -> None:
        for spindle in (each for each in self.spindles.values() if set(each.screw) & set(parts)):
            spindle.screw = ()

    def _fall(self, parts: Sequence[str]) -> None:
        self.recording.falls += [(self.seconds, self.numbers[part]) for part in parts]


def simulate(
    cell: Cell,
    assembly: Assembly,
    poses: Mapping[str, Array],
    simulator: str = SIMULATORS[0],
    period: float = DEFAULT_PERIOD,
    nests: Sequence[Mapping[str, Array]] = (),
    positions: Array | None = None,
    gui: bool = False,
    subassemblies: Sequence[Unit] = (),
    adjustable: Collection[str] = (),
) -> WeldedCell:
    """Builds a cell with its parts at `poses`, and its arms at home by default.

    A nest bears the parts that lie in it. Each of the `subassemblies` goes along with a gripper once it is complete,
    unless that grips one of its `adjustable` parts, such as a nut that is to be loosened.
    """
    if simulator not in SIMULATORS:
        raise InputError(unknown_name("simulator", simulator, SIMULATORS))
    cell, start = with_estimated_masses(cell), cell.home if positions is None else positions
    assembly, poses, nests = with_tools(assembly, cell), {**in_holders(cell), **poses}, [*nests, in_holders(cell)]
    physics: Physics
    if simulator == "gazebo":
        from assembly_sim.gazebo.physics import GazeboPhysics

        physics = GazeboPhysics(cell, assembly, poses, period, start, gui)
    else:
        from assembly_sim.mujoco.rigid_physics import RigidPhysics

        physics = RigidPhysics(cell, assembly, poses, period, start)
    attachments = Attachments(cell, assembly, physics, nests, subassemblies, adjustable)
    return WeldedCell(cell, assembly, physics, period, attachments)
