"""Makes the gripper that an arm's parameters describe. docs/lab.md lists them."""

from assembly_base.document import Entry
from assembly_ros.grippers import RealGripper
from assembly_ros.grippers.action import ActionGripper
from assembly_ros.grippers.digital import DigitalGripper
from cad_assembly_planner.model.cell import Arm
from kuka_rsi_hw.hardware import RsiHardware
from kuka_rsi_hw.protocol import is_tag
from kuka_rsi_hw.ros.robotiq import RobotiqGripper

DEFAULT_EFFORT = 40.0  # N
DEFAULT_SECONDS = 0.5


def real_gripper(entry: Entry, arm: Arm, prefix: str, period: float, rsi: RsiHardware | None = None) -> RealGripper:
    """`prefix` begins the default names of the gripper's topics."""
    kinds, given = ("robotiq", "action", *(["digital"] if rsi else [])), entry.items()
    kind = given["type"].choice("gripper interface", kinds) if "type" in given else "robotiq"
    if kind == "robotiq":
        keys = entry.mapping((), ("type", "namespace"))
        if arm.gripper.is_vacuum:
            raise entry.error(f"arm {arm.name!r} has a vacuum cup. Give it the type {' or '.join(kinds[1:])}.")
        namespace = keys["namespace"].text().rstrip("/") + "/" if "namespace" in keys else prefix
        return RobotiqGripper(arm.gripper.stroke, period, namespace)
    if kind == "action":
        keys = entry.mapping(("type", "name"), ("max_effort", "position"))
        effort = keys["max_effort"].positive() if "max_effort" in keys else DEFAULT_EFFORT
        by_joint = "position" in keys and keys["position"].choice("meaning", ("gap", "joint")) == "joint"
        return ActionGripper(keys["name"].text(), arm.gripper, period, effort, by_joint)
    assert rsi is not None
    keys = entry.mapping(("type", "close"), ("open", "holding", "seconds"))
    release, holding = (_tag(keys[key]) if key in keys else None for key in ("open", "holding"))
    seconds = keys["seconds"].positive() if "seconds" in keys else DEFAULT_SECONDS
    return DigitalGripper(rsi, _tag(keys["close"]), release, holding, seconds)


def _tag(entry: Entry) -> str:
    if not is_tag(entry.text()):
        raise entry.error("give the TAG of an element in the Ethernet file, such as Gripper.Close.")
    return entry.text()
