"""The simulated depth camera as a device."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from assembly_base.transforms import Array
from assembly_sim.camera.depth_camera import DepthCamera
from cad_assembly_planner.model.camera import Cloud
from cad_assembly_planner.model.cell import Cell
from cad_assembly_planner.model.mesh import Mesh

Scenery = Callable[[], tuple[Array, Iterable[tuple[Mesh, Array]]]]  # the joints' positions, and all posed meshes


class SimulatedCamera:
    def __init__(self, cell: Cell, scenery: Scenery, seed: int = 0) -> None:
        self._cell = cell
        self._scenery = scenery
        self._random = np.random.default_rng(seed)

    def capture(self) -> Cloud:
        return self._camera.capture(*self._scenery(), self._random)

    @cached_property
    def _camera(self) -> DepthCamera:
        """It takes a second to draw the table, and most runs never look."""
        return DepthCamera(self._cell)
