"""A fit with clearance, which holds a part in all directions but along it."""

from dataclasses import replace

from cad_assembly_planner.joints.kinds.kind import JointKind, Phrases
from cad_assembly_planner.joints.meeting import EXACT_FIT, Meeting, diameter_text
from cad_assembly_planner.model.joint import Joint
from cad_assembly_planner.model.process import JointRule

LOCATING_FIT, RUNNING_FIT = "H7/h6", "H7/g6"


class Slide(JointKind):
    name = "slide"
    holds = False

    def recognise(self, meeting: Meeting) -> Joint | None:
        source = "cad" if meeting.is_mated_to_move else "guessed"
        if meeting.screw_hole:
            screw, hole = meeting.screw_hole
            return Joint(self.name, (screw, hole.part), "the screw passes through on its way to its thread")
        if (fit := meeting.fit) is None:
            return (
                Joint(self.name, meeting.parts, "one guides the other on opposite sides", source)
                if meeting.is_guided
                else None
            )
        joint = Joint(self.name, (fit.shaft, fit.hub), "", source, diameter_text(2 * fit.shaft_radius))
        if fit.interference < -EXACT_FIT:
            return replace(joint, evidence=f"it is drawn with {-1000 * fit.interference:.2f} mm of clearance")
        is_located = meeting.standard("pin") or any(name in meeting.survey.layout.bearings for name in meeting.parts)
        evidence = "it is drawn as wide as its bore, and nothing shows that it is pressed"
        return replace(joint, fit=LOCATING_FIT if is_located else RUNNING_FIT, evidence=evidence)

    def declared(self, joint: Joint, meeting: Meeting, rule: JointRule) -> Joint:
        return joint if rule.interference is None else replace(joint, fit="")

    def sentence(self, joint: Joint | None, phrases: Phrases) -> str:
        return f"Slide {phrases.what} {phrases.where}{phrases.how}."
