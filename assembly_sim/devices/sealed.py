"""Hides all of a simulated device that a real one would not show."""

from collections.abc import Mapping
from typing import Any


def sealed(device: object, interface: type) -> Any:
    """Returns a stand-in for the device that has only the members of its interface."""
    offered = {name for name in (*vars(interface), *interface.__annotations__) if not name.startswith("_")}

    class Sealed:
        __slots__ = ()

        def __getattr__(self, name: str) -> Any:
            if name not in offered:
                raise AttributeError(f"a real {interface.__name__} has no {name!r}")
            return getattr(device, name)

    return Sealed()


def all_sealed(devices: Mapping[str, object], interface: type) -> dict[str, Any]:
    return {name: sealed(device, interface) for name, device in devices.items()}
