"""The SVG elements that are drawn over a picture: arrows, item numbers and frames."""

from collections.abc import Sequence
from itertools import pairwise
from xml.sax.saxutils import escape

import numpy as np

from assembly_base.transforms import Array
from assembly_report.drawing.camera import Size
from assembly_report.drawing.line_art import INK

ARROW, FRAME = "#c4161c", "#1d5fa8"
BALLOON_RADIUS = 17
FONTS = "Noto Sans, DejaVu Sans, Helvetica, Arial, sans-serif, DejaVu Sans Mono"


def document(elements: str, size: Size) -> str:
    frame = f'width="{size[0]}" height="{size[1]}" viewBox="0 0 {size[0]} {size[1]}"'
    paper = '<rect width="100%" height="100%" fill="#fff"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>{paper}{elements}</svg>'


def shifted(elements: str, x: float, y: float = 0) -> str:
    return f'<g transform="translate({x:g} {y:g})">{elements}</g>'


def polyline(spots: Array, colour: str, width: float, dashes: str = "none") -> str:
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in spots)
    style = f'fill="none" stroke="{colour}" stroke-width="{width:g}" stroke-linejoin="round"'
    return f'<polyline points="{points}" {style} stroke-dasharray="{dashes}"/>'


def arrow(spots: Array, is_hidden: Sequence[bool] | np.ndarray | None = None, width: float = 4) -> str:
    """Returns an arrow along closely spaced spots. It is dashed where it runs behind something."""
    to_tip = np.linalg.norm(spots - spots[-1], axis=1)
    if to_tip.max() < 4:
        return ""
    head = min(4.5 * width, 0.7 * to_tip.max())
    neck = np.flatnonzero(to_tip >= head)[-1]
    along = (spots[-1] - spots[neck]) / to_tip[neck]
    base, across = spots[-1] - head * along, 0.42 * head * np.array([-along[1], along[0]])
    shaft = np.vstack([spots[: neck + 1], base + along])
    hidden = np.zeros(neck + 1, bool) if is_hidden is None else np.asarray(is_hidden[: neck + 1])
    cuts = [0, *(np.flatnonzero(np.diff(hidden)) + 1), neck + 1]
    stretches = [
        polyline(
            shaft[start : end + 1], ARROW, 0.6 * width if hidden[start] else width, "6 5" if hidden[start] else "none"
        )
        for start, end in pairwise(cuts)
    ]
    corners = " ".join(f"{x:.1f},{y:.1f}" for x, y in (spots[-1], base + across, base - across))
    return "".join([*stretches, f'<polygon points="{corners}" fill="{ARROW}" stroke="#fff" stroke-width="0.8"/>'])


def balloon(label: str, centre: Array, target: Array) -> str:
    """Returns an item number in a circle, with a leader line that ends in a dot on the part."""
    (x, y), size = centre, 19 if len(label) < 3 else 14
    return (
        polyline(np.array([centre, target]), INK, 1.3)
        + f'<circle cx="{target[0]:.1f}" cy="{target[1]:.1f}" r="2.5" fill="{INK}"/>'
        + f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{BALLOON_RADIUS}" fill="#fff" stroke="{INK}" stroke-width="1.6"/>'
        + caption(label, x, y + 0.36 * size, size)
    )


def caption(text: str, x: float, y: float, size: float = 17, anchor: str = "middle") -> str:
    shown = "".join(filter(str.isprintable, text))  # XML has no way to write a control character
    style = f'font-family="{FONTS}" font-size="{size:g}" font-weight="bold" text-anchor="{anchor}" fill="{INK}"'
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(shown)}</text>'


def frame(low: Array, high: Array) -> str:
    (x, y), (width, height) = low, high - low
    place = f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"'
    return f'<rect {place} rx="6" fill="none" stroke="{FRAME}" stroke-width="2"/>'
