"""The kinds of joint, one to a file. The first kind in `KINDS` that recognises a meeting gives its joint."""

from cad_assembly_planner.joints.kinds.adhesive import Adhesive
from cad_assembly_planner.joints.kinds.conflict import Conflict
from cad_assembly_planner.joints.kinds.flexible import Flexible
from cad_assembly_planner.joints.kinds.heat_set import HeatSet
from cad_assembly_planner.joints.kinds.kind import JointKind
from cad_assembly_planner.joints.kinds.press import Press
from cad_assembly_planner.joints.kinds.rest import Rest
from cad_assembly_planner.joints.kinds.retaining_ring import RetainingRing
from cad_assembly_planner.joints.kinds.slide import Slide
from cad_assembly_planner.joints.kinds.snap import Snap
from cad_assembly_planner.joints.kinds.thread import ScrewThread
from cad_assembly_planner.model.joint import Joint

KINDS: dict[str, JointKind] = {
    kind.name: kind()
    for kind in (Flexible, RetainingRing, ScrewThread, HeatSet, Snap, Conflict, Press, Adhesive, Slide, Rest)
}


def holds(joint: Joint) -> bool:
    """Whether the joint keeps its parts together whichever way up they are."""
    return joint.is_assumed or KINDS[joint.made_as].holds
