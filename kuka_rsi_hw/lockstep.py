"""The driver and the emulator in one thread, over real UDP sockets. A run repeats exactly."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from etasl_py_controller.control.hardware import Hardware
from kuka_rsi_hw.emulator import Emulator, EmulatorSettings
from kuka_rsi_hw.hardware import JOINTS, RsiHardware, listening_socket
from kuka_rsi_hw.settings import Settings


@contextmanager
def emulated_robot(
    settings: Settings, plant: Hardware | None = None, robot: EmulatorSettings | None = None
) -> Iterator[tuple[RsiHardware, Emulator]]:
    listener = listening_socket(port=0)
    with closing(Emulator(listener.getsockname(), plant, robot)) as emulator:
        joints = plant.joints if plant else JOINTS
        with closing(RsiHardware(settings, listener, joints, lockstep=emulator.exchange)) as hardware:
            yield hardware, emulator
