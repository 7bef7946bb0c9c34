"""Parses and formats RSI's datagrams. Angles are in degrees, as on the wire."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

AXES = 6
MAX_DATAGRAM = 4096

_SIX = b"".join(rb'\s+A%d="([-+]?\d{1,4}(?:\.\d*)?(?:[eE]-\d+)?)"' % axis for axis in range(1, AXES + 1))
_MEASURED, _PROGRAMMED = (re.compile(tag + _SIX) for tag in (b"<AIPos", b"<ASPos"))
_DELAY = re.compile(rb'<Delay\s+D="(\d{1,18})"')
_IPOC = re.compile(rb"<IPOC>\s*(\d{1,20})\s*</IPOC>\s*</Rob>[\s\0]*\Z")
_CORRECTION = "<AK " + " ".join(f'A{axis}="%.6f"' for axis in range(1, AXES + 1)) + " />"


class Packet(NamedTuple):
    ipoc: int
    measured: list[float]
    programmed: list[float] | None  # kroshu's Ethernet file leaves it out
    delay: int | None


def parse_packet(data: bytes) -> Packet | None:
    """Parses a packet. Returns None if it is short or malformed, like the empty frame with which RSI 2 opens."""
    ipoc, measured, programmed, delay = (part.search(data) for part in (_IPOC, _MEASURED, _PROGRAMMED, _DELAY))
    if not (ipoc and measured and data.lstrip().startswith(b"<Rob")) or (not programmed and b"<ASPos" in data):
        return None
    return Packet(
        int(ipoc[1]),
        list(map(float, measured.groups())),
        list(map(float, programmed.groups())) if programmed else None,
        int(delay[1]) if delay else None,
    )


def is_tag(text: str) -> bool:
    """Whether this can be a TAG of the Ethernet file: an element, or an element and its attribute."""
    return re.fullmatch(r"[A-Za-z]\w{0,30}(\.\w{1,30})?", text, re.ASCII) is not None


def format_outputs(outputs: Mapping[str, bool]) -> str:
    """Formats digital outputs by their tags. kroshu's attributes are numbers, which no XML library would write."""
    elements: dict[str, list[str]] = {}
    plain = ""
    for tag, value in outputs.items():
        element, _, attribute = tag.partition(".")
        if attribute:
            elements.setdefault(element, []).append(f'{attribute}="{value:d}"')
        else:
            plain += f"<{element}>{value:d}</{element}>"
    return plain + "".join(f"<{element} {' '.join(values)} />" for element, values in elements.items())


def parse_input(data: bytes, tag: str) -> bool | None:
    """Returns a digital input by its tag, or None if the packet lacks it."""
    element, _, attribute = tag.partition(".")
    pattern = rf'<{element}\s(?:[^>]*\s)?{attribute}="(\d+)"' if attribute else rf"<{element}>\s*(\d+)\s*<"
    return bool(int(found[1])) if (found := re.search(pattern.encode(), data)) else None


def format_correction(correction: Sequence[float]) -> str:
    return _CORRECTION % tuple(correction)


def format_reply(sen_type: str, correction: Sequence[float] | str, ipoc: int, stop: bool | None) -> bytes:
    """Formats a reply. `correction` may be formatted already. `stop` is None if the controller has no Stop channel."""
    signal = "" if stop is None else f"<Stop>{stop:d}</Stop>"
    text = correction if isinstance(correction, str) else format_correction(correction)
    return f'<Sen Type="{sen_type}">{signal}{text}<IPOC>{ipoc}</IPOC></Sen>'.encode()
