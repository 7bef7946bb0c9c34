"""The grasps with which a gripper, taken without its arm, can carry out a step."""

from collections import Counter
from collections.abc import Iterator
from copy import copy
from functools import cache
from itertools import islice, tee

import numpy as np

from cad_assembly_planner.cell import Arm
from cad_assembly_planner.robots.parallel_grasps import Grasp, centred, opposed_faces, ranked_grasps
from cad_assembly_planner.robots.scene import Scene
from cad_assembly_planner.sequencing.product import Product, names
from cad_assembly_planner.sequencing.search import Step
from cad_assembly_planner.tolerances import SNUG_MARGIN
from etasl_py_controller.transforms import Array, pose

MAX_GRASPS = 24
ALIKE_GRASPS = 2  # with much the same orientation; more would only fail for the same reason
PROBE_STEP = 0.01  # m; the arm's own motion is checked more finely later
RETREAT = 0.06  # m


class Grasping:
    def __init__(self, product: Product, scene: Scene, world_from_assembly: Array) -> None:
        self._product, self._scene, self._world = product, scene, world_from_assembly
        self._faces = cache(lambda name, arm: opposed_faces(product.solids[name], arm.gripper))
        self._found: dict[object, Iterator[Grasp]] = {}

    def grasps(self, step: Step, arm: Arm) -> Iterator[Grasp]:
        """The best first. They are found only as far as they are asked for, and only once."""
        key = (step.unit, step.onto, step.direction.tobytes(), arm)
        if key not in self._found:
            self._found[key] = tee(islice(self._search(step, arm), MAX_GRASPS), 1)[0]
        return copy(self._found[key])

    def _search(self, step: Step, arm: Arm) -> Iterator[Grasp]:
        around_unit = self._scene.gripper_check(arm, dict.fromkeys(step.unit, self._world))
        around_rest = self._scene.gripper_check(arm, dict.fromkeys(names(sorted(step.onto)), self._world))
        along_path = [pose(step.direction * distance) for distance in np.arange(0, step.travel, PROBE_STEP)]
        backing_off = [pose((0, 0, -distance)) for distance in np.arange(0, RETREAT, PROBE_STEP)]
        alike: Counter[bytes] = Counter()
        for grasp in self._candidates(step, arm):
            tool = self._world @ grasp.assembly_from_tool
            kind = (np.r_[np.abs(tool[:3, 1]), tool[:3, 2]] * 2.4).round().astype(int).tobytes()
            touching = grasp.width + 2.4 * SNUG_MARGIN
            if (
                alike[kind] < ALIKE_GRASPS
                and around_rest(tool, grasp.opening)
                and around_unit(tool, touching)
                and all(
                    around_unit(tool @ s, grasp.opening) and around_rest(tool @ s, grasp.opening) for s in backing_off
                )
                and all(around_rest(self._world @ s @ grasp.assembly_from_tool, grasp.width) for s in along_path)
                and (
                    exact := centred(self._product.solids[grasp.part], grasp.assembly_from_tool, arm.gripper, touching)
                )
            ):
                alike[kind] += 1
                yield exact

    def _candidates(self, step: Step, arm: Arm) -> Iterator[Grasp]:
        solids = [self._product.solids[name] for name in step.unit]
        if given := [(solid, solid.part.pose @ tool) for solid in solids for tool in solid.part.grasps]:
            return filter(None, (centred(solid, tool, arm.gripper, arm.gripper.stroke) for solid, tool in given))
        faces = [self._faces(name, arm) for name in step.unit]
        return ranked_grasps(solids, faces, arm.gripper, step.direction, self._world[2, :3])
