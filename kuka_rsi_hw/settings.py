"""Defines the driver's settings. They are plain values in degrees, since the RSI process imports no NumPy."""

from dataclasses import dataclass

from kuka_rsi_hw.limiter import AxisLimits

DEFAULT_ADDRESS, DEFAULT_PORT = "127.0.0.1", 49152
START_POSE = (0.0, -90.0, 90.0, 0.0, 90.0, 0.0)


@dataclass(frozen=True)
class Dialect:
    """One set of controller files. `correction_limit` is how far they let an axis go from the start pose."""

    sen_type: str
    has_stop: bool
    correction_limit: float


KUKA_EXPERIMENTAL = Dialect("ImFree", False, 90.0)
KROSHU = Dialect("KROSHU", True, 180.0)


@dataclass(frozen=True)
class Settings:
    """The driver's settings. A None is filled from the dialect, which is detected from the robot's first packet."""

    limits: tuple[AxisLimits, ...]
    sen_type: str | None = None
    has_stop: bool | None = None
    correction_limit: float | None = None
    robot_address: str | None = None  # the only host that is answered
    timeout_cycles: int = 100  # the Timeout of the controller's ETHERNET object
    following_error: float = 0.5  # beyond the lag that the speed explains
