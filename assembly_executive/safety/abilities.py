"""Checks a job against what a cell's devices say that they can do, before anything moves."""

from assembly_base.errors import InputError
from assembly_devices.devices import Devices
from assembly_executive.job import Job
from cad_assembly_planner.model.plan import Grip, Plan, Skill, ToolUse
from cad_assembly_planner.tooling.nests import vices_of


def require_able(job: Job, devices: Devices) -> None:
    """Raises `InputError`, which names the first thing that the devices cannot do."""
    if job.plan is None:
        return
    for skill in (skill for skill in job.plan.with_robots.skills if skill.arm):
        _require_devices(job.plan, skill, devices)
        sensor = devices.force_sensors.get(skill.arm)
        if job.uses_contact and not (sensor and sensor.feels_contact):
            raise InputError(
                f"the job works by feel, and arm {skill.arm!r} has no force sensor that feels contact. "
                "Name its force_sensor in the cell file, or run the job without force guidance."
            )
    for name, vice in vices_of(job.plan).items() if job.uses_contact else ():
        if name not in devices.clamps or devices.clamps[name].max_force < vice.force:
            raise InputError("the plan closes a vice, which this cell cannot work. Plan again with --no-tools.")
    for name, arm in job.cell.arms.items():
        if not (devices.grippers[name].abilities.open_partly or arm.gripper.is_vacuum):
            from assembly_executive.safety.two_state_gripper import require_room_to_open  # it is slow to import

            require_room_to_open(job.plan, arm)


def _require_devices(plan: Plan, skill: Skill, devices: Devices) -> None:
    if skill.is_stroke and devices.press is None:
        raise InputError("the plan uses a press, which this cell cannot work. Plan again with --no-tools.")
    for action in (action for action in skill.actions if isinstance(action, Grip)):
        if isinstance(action, ToolUse) and action.tool not in devices.spindles:
            raise InputError("the plan uses a screwdriver, which this cell cannot work. Plan again with --no-tools.")
        bits = devices.spindles[action.tool].bits if isinstance(action, ToolUse) else ()
        if bits and (bit := plan.bit_for(skill.load)) and bit not in bits:
            raise InputError(f"{skill.part!r} takes the bit {bit!r}, which the screwdriver lacks. Put one in.")
        if action.inside and not devices.grippers[skill.arm].abilities.grip_inside:
            raise InputError(
                f"the plan grips {skill.part!r} from inside, which the gripper of arm {skill.arm!r} cannot do. "
                "Give the part a grasp from outside, and plan again."
            )
