"""An overlap that no process makes. It is planned as the joint that the designer probably meant."""

from cad_assembly_planner.analysis.overlaps import PIERCED_SHARE, THICKEST_SHEET
from cad_assembly_planner.joints.kinds.kind import JointKind
from cad_assembly_planner.joints.meeting import Meeting, diameter_text
from cad_assembly_planner.joints.moving_parts import has_spring_between, is_named_to_run
from cad_assembly_planner.model.joint import Joint
from cad_assembly_planner.model.tolerances import DEEPEST_PRESS_FIT

# Metal takes an interference of about a thousandth of the diameter, and no drawing has over five times that.
HARD_STRAIN, HARD_ALLOWANCE = 0.005, 6e-5  # as a share, and in m


class Conflict(JointKind):
    name = "conflict"

    def recognise(self, meeting: Meeting) -> Joint | None:
        fit, overlap, survey = meeting.fit, meeting.overlap, meeting.survey
        if meeting.screw_hole:
            screw, hole = meeting.screw_hole
            evidence = "the screw runs into solid material, where a clearance hole was probably meant"
            return None if hole.diameter else Joint(self.name, (screw, hole.part), evidence, meant="slide")
        depth = max(fit.interference / 2 if fit else 0.0, overlap.depth if overlap else 0.0)
        grips = overlap.grips if overlap else fit is not None
        diameter = 2 * fit.shaft_radius if fit else survey.solid(meeting.small).least_width
        is_hard = grips and all(survey.material(name).is_hard for name in meeting.parts)
        deepest = (
            min((HARD_STRAIN * diameter + HARD_ALLOWANCE) / 2, DEEPEST_PRESS_FIT) if is_hard else DEEPEST_PRESS_FIT
        )
        thinnest = min(survey.solid(name).least_width for name in meeting.parts)
        is_pierced = overlap is not None and thinnest < min(THICKEST_SHEET, depth / PIERCED_SHARE)
        if depth <= deepest + 1e-6 and not is_pierced:
            return None
        # A bought unit is often modelled in another state than it is fitted in, as a switch with its lever up is.
        is_slip = is_pierced or (fit is None and any(len(survey.unit_of[name]) > 1 for name in meeting.parts))
        may_move = meeting.is_mated_to_move or meeting.standard("screw") or has_spring_between(meeting)
        may_move = may_move or (any(map(is_named_to_run, meeting.parts)) and not meeting.standard("nut", "insert"))
        meant = "rest" if is_slip or not grips else "slide" if may_move else "press"
        remedy = {"rest": "a plain contact", "slide": "a running fit", "press": "a tight fit"}[meant]
        evidence = f"they overlap by {1000 * depth:.2f} mm, which no process makes; probably {remedy} was meant"
        if fit:
            return Joint(self.name, (fit.shaft, fit.hub), evidence, size=diameter_text(diameter), meant=meant)
        return Joint(self.name, meeting.parts, evidence, meant=meant)
