"""A part that lies on another, and is held by gravity alone."""

from cad_assembly_planner.joints.kinds.kind import JointKind
from cad_assembly_planner.joints.meeting import Meeting
from cad_assembly_planner.model.joint import Joint


class Rest(JointKind):
    name = "rest"
    holds = False

    def recognise(self, meeting: Meeting) -> Joint:
        is_loose = meeting.contact is not None and meeting.contact.loose
        evidence = "they lie near each other, with a gap" if is_loose else "they touch on one side only"
        return Joint(self.name, meeting.parts, evidence)
