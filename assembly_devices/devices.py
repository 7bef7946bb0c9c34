"""All the devices of one cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from assembly_devices.camera import Camera
from assembly_devices.clamp import Clamp
from assembly_devices.force_sensor import ForceSensor
from assembly_devices.gripper import Gripper
from assembly_devices.press import Press
from assembly_devices.spindle import Spindle
from etasl_py_controller.control.hardware import Hardware


@dataclass(frozen=True, eq=False)
class Devices:
    """Grippers and force sensors go by the names of their arms, and the others by their names in the cell."""

    arms: Hardware
    grippers: Mapping[str, Gripper]
    force_sensors: Mapping[str, ForceSensor] = field(default_factory=dict)
    spindles: Mapping[str, Spindle] = field(default_factory=dict)
    clamps: Mapping[str, Clamp] = field(default_factory=dict)
    press: Press | None = None
    camera: Camera | None = None
