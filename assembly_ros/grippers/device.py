"""Makes a device of a real gripper's driver, whose calls wait for the fingers."""

import math
from concurrent.futures import Future, ThreadPoolExecutor

from assembly_devices.gripper import GripperAbilities, GripperReading
from assembly_ros.grippers import RealGripper
from assembly_ros.grippers.digital import DigitalGripper


class GripperDevice:
    """Implements `Gripper`. The driver's own settings give the force."""

    def __init__(self, driver: RealGripper) -> None:
        self.driver = driver
        self.abilities = GripperAbilities(open_partly=not isinstance(driver, DigitalGripper))
        self._thread = ThreadPoolExecutor(1)
        self._move: Future[float] | None = None
        self.width = math.nan

    def command(self, width: float, force: float = 0.0) -> None:
        self._move = self._thread.submit(self.driver.move, width)

    def reading(self) -> GripperReading:
        if (move := self._move) is not None and move.done():
            self._move = None  # a failure is reported once
            self.width = move.result()
        return GripperReading(self.width, self._move is not None, self.driver.is_holding)
