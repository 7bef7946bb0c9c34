"""Lays out the report's plots and graphs. The template turns them into SVG, and escapes the names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from assembly_base.transforms import Array
from assembly_sim.recording import Recording
from cad_assembly_planner.exports.graphs import Diagram
from cad_assembly_planner.model.appearance.colours import Colour, part_colour
from cad_assembly_planner.model.cell import Cell

WIDTH, HEIGHT = 1000, 150
SPEED_WINDOW = 0.02  # s; a shorter one would plot the rounding of the recording
MAX_NODES = 150
ROW, LETTER, GAP = 26, 7.2, 56  # pixels


@dataclass(frozen=True)
class Plot:
    """A line plot. `lines` maps a name to a colour and SVG points, and `limit` is the height of a dashed line."""

    title: str
    top: str
    lines: dict[str, tuple[Colour, str]]
    limit: float | None = None


def speed_plots(cell: Cell, recording: Recording) -> list[Plot]:
    recorded, joints, plots = np.array(recording.times), np.array(recording.joints), []
    times = recorded[np.unique(recorded // SPEED_WINDOW, return_index=True)[1][::2]]
    for arm in cell.arms.values() if len(times) > 2 else ():
        shares = {
            name: 100
            * np.abs(np.diff(np.interp(times, recorded, column)) / np.diff(times))
            / cell.limits[name].velocity
            for name, column in zip(arm.joints, joints[:, arm.span].T, strict=True)
        }
        title = f"Joint speeds of arm {arm.name}, at most {max(map(np.max, shares.values())):.0f}% of their limits"
        plots.append(_plot(title, times[1:], shares, recorded[-1], "%", 100))
    return plots


def force_plots(cell: Cell, recording: Recording) -> list[Plot]:
    plots, duration = [], recording.times[-1]
    if recording.wrists:
        times, *forces = np.array(recording.wrists).T
        plots.append(
            _plot(
                "Force on each wrist, from its gripper and load",
                times,
                dict(zip(cell.arms, forces, strict=True)),
                duration,
                "N",
            )
        )
    if recording.forces:
        times, contact = np.vstack([recording.forces, np.linspace((0, 0), (duration, 0), WIDTH + 1)]).T
        plots.append(_plot("Contact force between parts", times, {"contact": contact}, duration, "N"))
    return plots


def _plot(
    title: str, times: Array, series: Mapping[str, Array], duration: float, unit: str, limit: float | None = None
) -> Plot:
    """Builds a plot in which each column of pixels shows its highest value, so that no peak is lost."""
    top = 1.1 * max(limit or 1e-3, *(float(values.max()) for values in series.values()))
    columns, lines = np.minimum(times / max(duration, 1e-9) * WIDTH, WIDTH).astype(int), {}
    for index, (name, values) in enumerate(series.items()):
        peaks = np.zeros(WIDTH + 1)
        np.maximum.at(peaks, columns, values)
        lines[name] = (
            part_colour(index),
            " ".join(f"{x},{HEIGHT * (1 - peaks[x] / top):.0f}" for x in np.unique(columns)),
        )
    return Plot(title, f"{top:.3g} {unit}", lines, limit and HEIGHT * (1 - limit / top))


@dataclass(frozen=True)
class Drawing:
    """A laid-out diagram, left empty if it has too many nodes.

    A box is (x, y, width), and an arrow is (x1, y1, x2, y2, label).
    """

    diagram: Diagram
    boxes: dict[str, tuple[float, float, float]]
    arrows: list[tuple[float, float, float, float, str]]
    size: tuple[float, float]


def drawing(diagram: Diagram) -> Drawing:
    """Lays a diagram out from left to right, with each node one column past its furthest parent."""
    if not 0 < len(diagram.nodes) <= MAX_NODES:
        return Drawing(diagram, {}, [], (0, 0))
    depth = _depths(diagram.nodes, diagram.edges)
    boxes: dict[str, tuple[float, float, float]] = {}
    x = 2.0
    for column in sorted(set(depth.values())):
        nodes = [node for node in diagram.nodes if depth[node] == column]
        wanted = {
            node: min((boxes[a][1] for a, b, _ in diagram.edges if b == node and a in boxes), default=2.0)
            for node in nodes
        }
        width, y = 12 + LETTER * min(max(map(len, nodes)), 32), 2.0
        for node in sorted(nodes, key=wanted.__getitem__):
            boxes[node] = (x, y := max(y, wanted[node]), width)
            y += ROW
        x += width + GAP
    arrows = [
        (boxes[a][0] + boxes[a][2], boxes[a][1] + 10, boxes[b][0], boxes[b][1] + 10, label)
        for a, b, label in diagram.edges
    ]
    return Drawing(diagram, boxes, arrows, (x - GAP + 2, max(y for _, y, _ in boxes.values()) + ROW))


def _depths(nodes: Sequence[str], edges: Sequence[tuple[str, str, str]]) -> dict[str, int]:
    """Returns each node's column. A cycle is broken at the node that comes first."""
    depth: dict[str, int] = {}
    parents = {node: [a for a, b, _ in edges if b == node] for node in nodes}
    while rest := [node for node in nodes if node not in depth]:
        for node in [node for node in rest if all(parent in depth for parent in parents[node])] or rest[:1]:
            depth[node] = max((depth[parent] + 1 for parent in parents[node] if parent in depth), default=0)
    return depth
