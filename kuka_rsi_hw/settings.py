"""How the driver is set up. The RSI process imports no NumPy, so these are plain values, in degrees."""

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
    """What is None is taken from the dialect, which the robot's first packet shows."""

    limits: tuple[AxisLimits, ...]
    sen_type: str | None = None
    has_stop: bool | None = None
    correction_limit: float | None = None
    robot_address: str | None = None  # the only host that is answered
    timeout_cycles: int = 100  # the Timeout of the controller's ETHERNET object
    following_error: float = 0.5  # beyond the lag that the speed explains
