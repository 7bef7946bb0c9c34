"""Says where things may stand on the table of a plan that uses the portal press."""

from collections.abc import Mapping

import numpy as np

from assembly_base.transforms import Array
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.scene.collision_checks import Scene

TABLE_LENGTH = 100.0  # m; the portal parks off the table, so its lanes run past any
NEST_ROOM = 0.02  # m beside a part, for the walls of its nest


def kept_clear(cell: Cell, height: float) -> list[Array]:
    """Returns the strips of table on which nothing may stand that reaches up to `height` in the cell."""
    if cell.press is None:
        return []
    lanes = [lane + NEST_ROOM * np.array([[0, -1], [0, 1]]) for lane in cell.press.lanes(TABLE_LENGTH)]
    is_low = height < cell.workpiece[2] + cell.press.daylight
    return lanes if is_low else [np.array([lanes[0][0], lanes[1][1]])]


def bed_area(cell: Cell) -> Array:
    assert cell.press is not None
    return cell.press.bed + NEST_ROOM * np.array([[1], [-1]])


def press_obstacle(scene: Scene, stage: Mapping[str, Array], others: Mapping[str, Array]) -> str:
    """Returns why the press cannot work on a stage, worded to follow the pressed part's name, or nothing if it can."""
    press = scene.cell.press
    assert press is not None
    for name, at in {**others, **stage}.items():
        if name not in scene.solids:
            continue
        points = scene.points({name: at})
        low, high = points.min(axis=0), points.max(axis=0)
        if name in stage and ((low[:2] < press.bed[0]).any() or (high[:2] > press.bed[1]).any()):
            return f"needs the cell's press, and {name!r} does not fit on its bed"
        if any(low[1] < lane[1, 1] and high[1] > lane[0, 1] for lane in press.lanes(TABLE_LENGTH)):
            return f"needs the cell's press, and {name!r} lies where the portal's legs travel"
        is_under = low[1] < press.bed[1, 1] and high[1] > press.bed[0, 1]
        if is_under and high[2] >= scene.cell.workpiece[2] + press.daylight:
            return (
                f"needs the cell's press, and {name!r} stands higher than its {1000 * press.daylight:g} mm of daylight"
            )
    return ""
