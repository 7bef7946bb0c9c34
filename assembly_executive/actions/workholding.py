"""The actions of a vice and of the press."""

from collections.abc import Generator, Iterator

from assembly_devices.press import PressReading, Stroke
from assembly_executive.job import Station


def work_vice(name: str, force: float, station: Station) -> Iterator[None]:
    station.clamp(name, force)
    while station.is_clamping(name):
        yield


def make_stroke(stroke: Stroke, station: Station) -> Generator[None, None, PressReading]:
    station.stroke(stroke)
    while (reading := station.stroke_result()) is None:
        yield
    return reading
