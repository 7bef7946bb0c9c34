"""Where a part has ended, and the judgement of a run with welds, in which each part must be at its CAD pose."""

from collections.abc import Mapping
from dataclasses import dataclass

from assembly_base.transforms import Array, invert, pose_difference
from assembly_judge.symmetry import Symmetries
from cad_assembly_planner.model.assembly import Assembly
from cad_assembly_planner.model.tolerances import RESULT_ANGLE, RESULT_DISTANCE


@dataclass(frozen=True, eq=False)
class Outcome:
    """A part's measured pose in the assembly's frame, and its metres and radians from where it should be."""

    pose: Array
    distance: float
    angle: float
    is_placed: bool


def absolute_outcomes(assembly: Assembly, poses: Mapping[str, Array]) -> dict[str, Outcome]:
    """The poses are in the assembly's frame. A part that fills the same space as in the CAD is in its place."""
    outcomes, symmetries = {}, Symmetries(assembly)
    for unit in assembly.units:
        for name in unit:
            wanted = assembly.parts[name].pose
            distance, angle = pose_difference(symmetries.simplest(unit, poses[name] @ invert(wanted)) @ wanted, wanted)
            outcomes[name] = Outcome(
                poses[name], distance, angle, distance <= RESULT_DISTANCE and angle <= RESULT_ANGLE
            )
    return {name: outcomes[name] for name in assembly.parts}
