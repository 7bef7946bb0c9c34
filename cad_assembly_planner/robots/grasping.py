"""The grasps with which a gripper, taken without its arm, can carry out a step."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from copy import copy
from functools import cache
from itertools import tee

import numpy as np

from cad_assembly_planner.assembly import Unit
from cad_assembly_planner.cell import Arm
from cad_assembly_planner.robots import parallel_grasps, vacuum_grasps
from cad_assembly_planner.robots.grasp import Candidates, Grasp, Wish
from cad_assembly_planner.robots.scene import Scene
from cad_assembly_planner.step import UP, Step
from cad_assembly_planner.tolerances import SNUG_MARGIN
from etasl_py_controller.transforms import Array, pose

MAX_GRASPS = 24
ALIKE_GRASPS = 2  # with much the same orientation; more would only fail for the same reason
PATIENCE = 25  # the more of one orientation have failed, in these steps, the more of the rest are skipped
PROBE_STEP = 0.01  # m; the arm's own motion is checked more finely later
TOUCHING = 2.4 * SNUG_MARGIN  # over the width, so that the pads' margins just miss the part
RETREAT = 0.06  # m
BACKING_OFF = [pose((0, 0, -distance)) for distance in np.arange(0, RETREAT, PROBE_STEP)]

Test = Callable[[Grasp], bool]
Clear = Callable[[Array, float], bool]


def seated(step: Step, site: Array, parts: Unit | frozenset[str]) -> dict[str, Array]:
    """The displacements of some parts once a step is done, with its site at a pose in the cell."""
    return {name: site @ step.offsets[name] if name in step.offsets else site for name in sorted(parts)}


def step_key(step: Step, site: Array) -> Hashable:
    """Equal for two steps that move the same parts along the same path, among the same parts."""
    legs = tuple((np.r_[leg.shift, leg.turn, leg.centre].tobytes(), leg.is_thread) for leg in step.way.legs)
    offsets = frozenset((name, at.tobytes()) for name, at in step.offsets.items())
    path = (legs, step.way.direction.tobytes(), step.travel)
    return step.kind, step.grip, step.moves, step.onto, path, offsets, site.tobytes()


class Grasping:
    """A part with `taught` grasps, as part_from_tool, has those in place of its own."""

    def __init__(self, scene: Scene, taught: Mapping[str, Array] | None = None) -> None:
        self._scene = scene
        self._given = {name: solid.part.grasps for name, solid in scene.solids.items()}
        self._given |= {name: (grasp,) for name, grasp in (taught or {}).items()}
        self._places = cache(self._find_places)
        self._found: dict[object, Iterator[Grasp]] = {}

    def for_step(self, step: Step, arm: Arm, site: Array) -> Iterator[Grasp]:
        """The best first. They are found only as far as they are asked for, and only once."""
        way, own = step.way, seated(step, site, step.moves)
        key = (step_key(step, site), arm)
        if key not in self._found:
            direction = site[:3, :3] @ way.direction
            found = self._search(step.grip, own, arm, direction, way.is_threaded, self.moving_test(step, arm, site))
            self._found[key] = tee(found, 1)[0]
        return copy(self._found[key])

    def at_rest(self, unit: Unit, arm: Arm, placed: Mapping[str, Array], direction: Array = UP) -> Iterator[Grasp]:
        """For a unit that lies among the `placed` parts."""
        own = {name: placed[name] for name in unit}
        return self._search(unit, own, arm, direction, False, self.resting_test(unit, arm, placed))

    def resting_test(self, unit: Unit, arm: Arm, placed: Mapping[str, Array]) -> Test:
        is_clear = self._scene.gripper_check(arm, {name: at for name, at in placed.items() if name not in unit})

        def test(grasp: Grasp) -> bool:
            tool = placed[grasp.part] @ grasp.assembly_from_tool
            return all(is_clear(tool @ back, grasp.opening) for back in BACKING_OFF)

        return test

    def moving_test(self, step: Step, arm: Arm, site: Array) -> Test:
        """How a screw is turned is left to the arm, so here it only goes straight in."""
        is_clear, way = self._scene.gripper_check(arm, seated(step, site, step.onto)), step.way
        outside = way.exit
        seat = pose(-np.sum([leg.shift for leg in way.legs], axis=0)) @ outside if way.is_threaded else pose()
        winding = [] if way.is_threaded else list(way.poses())
        straight = [pose(way.direction * distance) @ outside for distance in np.arange(0, step.travel, PROBE_STEP)]

        def test(grasp: Grasp) -> bool:
            tool = step.offset(grasp.part) @ grasp.assembly_from_tool
            return all(is_clear(site @ seat @ tool @ back, grasp.opening) for back in BACKING_OFF) and all(
                is_clear(site @ displacement @ tool, grasp.width) for displacement in (*winding, *straight)
            )

        return test

    def holding_test(self, step: Step, arm: Arm, site: Array) -> Test:
        """Whether a gripper that holds another part is out of the way of a step's parts."""
        own = seated(step, pose(), step.moves)
        along = [pose(step.way.direction * distance) for distance in np.arange(0, step.travel + 1e-9, PROBE_STEP)]
        checks = [
            self._scene.gripper_check(arm, {name: site @ displacement @ at for name, at in own.items()})
            for displacement in along[:: max(len(along) // 8, 1)]
        ]
        return lambda grasp: all(
            is_clear(site @ step.offset(grasp.part) @ grasp.assembly_from_tool, grasp.opening) for is_clear in checks
        )

    def fits_around(self, grasp: Grasp, arm: Arm, own: Mapping[str, Array], is_clear: Clear | None = None) -> bool:
        """Whether the gripper touches its own load with the pads only, and can back off from it."""
        is_clear, tool = is_clear or self._scene.gripper_check(arm, own), own[grasp.part] @ grasp.assembly_from_tool
        return is_clear(tool, grasp.width + TOUCHING) and all(
            is_clear(tool @ back, grasp.opening) for back in BACKING_OFF
        )

    def centred(self, part: str, tool: Array, arm: Arm, opening: float) -> Grasp | None:
        """The grasp that the gripper really gets when it closes at a pose."""
        solid = self._scene.solids[part]
        if arm.gripper.is_vacuum:
            return Grasp(part, tool, 0.0) if vacuum_grasps.seals(solid.manifold, tool, arm.gripper) else None
        return parallel_grasps.centred(solid, tool, arm.gripper, opening)

    def _search(
        self, unit: Unit, own: dict[str, Array], arm: Arm, direction: Array, turns: bool, test: Test
    ) -> Iterator[Grasp]:
        around_own, found = self._scene.gripper_check(arm, own), self._candidates(unit, own, arm, direction, turns)
        # A cup has few orientations, so its places count too.
        places = found.frames[:, :3, 3] / (2 * arm.gripper.pad[0]) * arm.gripper.is_vacuum
        kinds = np.c_[np.abs(found.frames[:, :3, 1]) * 2.4, found.frames[:, :3, 2] * 2.4, places].round()
        taken, seen, alike = Counter[int](), Counter[int](), 1 if arm.gripper.is_vacuum else ALIKE_GRASPS
        for index, kind in enumerate((kinds.astype(np.int64) @ 97 ** np.arange(9)).tolist()):
            seen[kind] += 1
            if taken[kind] >= alike or seen[kind] % (1 + seen[kind] // PATIENCE):
                continue
            grasp = Grasp(unit[found.owners[index]], found.frames[index], float(found.widths[index]))
            if (
                test(grasp)
                and self.fits_around(grasp, arm, own, around_own)
                and (exact := self.centred(grasp.part, grasp.assembly_from_tool, arm, grasp.width + TOUCHING))
            ):
                taken[kind] += 1
                yield exact
                if taken.total() == MAX_GRASPS:
                    return

    def _candidates(self, unit: Unit, own: dict[str, Array], arm: Arm, direction: Array, turns: bool) -> Candidates:
        solids, rotation = [self._scene.solids[name] for name in unit], own[unit[0]][:3, :3]
        if given := [(solid.name, solid.part.pose @ tool) for solid in solids for tool in self._given[solid.name]]:
            grasps = list(filter(None, (self.centred(name, tool, arm, arm.gripper.stroke) for name, tool in given)))
            frames = np.reshape([grasp.assembly_from_tool for grasp in grasps], (-1, 4, 4))
            return Candidates(
                np.array([unit.index(g.part) for g in grasps]), frames, np.array([g.width for g in grasps])
            )
        centre = np.average([s.centroid for s in solids], axis=0, weights=[s.part.mass for s in solids])
        wish, places = Wish(centre, direction @ rotation, UP @ rotation, turns), [self._places(n, arm) for n in unit]
        if arm.gripper.is_vacuum:
            return vacuum_grasps.candidates(places, wish)
        return parallel_grasps.candidates(places, arm.gripper, wish)

    def _find_places(self, name: str, arm: Arm) -> Array:
        find = vacuum_grasps.flat_spots if arm.gripper.is_vacuum else parallel_grasps.opposed_faces
        return find(self._scene.solids[name], arm.gripper)
