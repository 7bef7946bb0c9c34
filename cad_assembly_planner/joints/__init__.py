"""Works out how each pair of parts that meet is joined. It knows parts, materials and standards, and no robot.

In: an analysed assembly and its geometry. Out: one `Joint` for each such pair.
"""

from collections.abc import Iterator, Mapping

from assembly_base.progress import Progress, silent
from cad_assembly_planner.joints.declared import with_declared_joints
from cad_assembly_planner.joints.kinds import KINDS
from cad_assembly_planner.joints.kinds.thread import of_shaft
from cad_assembly_planner.joints.meeting import Meeting, Survey
from cad_assembly_planner.joints.missing_parts import with_missing_parts
from cad_assembly_planner.model.joint import Joint, Pair, Thread
from cad_assembly_planner.model.plan import Plan


def find_joints(survey: Survey, progress: Progress = silent) -> dict[Pair, Joint]:
    """Returns the joints that the parts' shapes and the process file show.

    Snap fits and glue only show when the product is taken apart, so the sequencing adds those. Raises `InputError` for
    an entry of the process file that matches no joint.
    """
    joints = {}
    for done, meeting in enumerate(survey.meetings.values()):
        progress("Finding joints", done, len(survey.meetings))
        joints[meeting.pair] = _recognised(meeting)
    return with_declared_joints(with_missing_parts(joints, survey), survey)


def _recognised(meeting: Meeting) -> Joint:
    return next(joint for kind in KINDS.values() if (joint := kind.recognise(meeting)))


def modelled_threads(
    survey: Survey, joints: Mapping[Pair, Joint], threads: Mapping[str, Mapping[str, Thread]]
) -> Iterator[Joint]:
    """Yields the joints of the `threads` that only showed when two parts would not come apart in a straight line."""
    for pair, joint in joints.items():
        thread = threads.get(joint.parts[0], {}).get(joint.parts[1])
        if thread and joint.made_as != "thread" and joint.source != "declared":
            yield of_shaft(survey.meetings[pair], "both parts have a modelled thread", thread)


def with_planned_joints(joints: dict[Pair, Joint], plan: Plan, survey: Survey) -> dict[Pair, Joint]:
    """Adds the snap fits and the modelled threads that only a finished plan's paths show."""
    found = dict(joints)
    for pair in (frozenset((undercut.part, undercut.other)) for undercut in plan.undercuts):
        if pair in found and found[pair].kind in ("rest", "slide"):
            found[pair] = Joint("snap", found[pair].parts, "the plan pushes one past an undercut of the other")
    turned = (
        skill for skill in (plan.robots.skills if plan.robots else ()) if skill.traits.turns and skill.traits.fits
    )
    for skill in (s for s in turned if not any(j.made_as == "thread" and s.part in j.parts for j in joints.values())):
        if (pair := frozenset((skill.part, skill.target or ""))) in found:
            found[pair] = of_shaft(survey.meetings[pair], "the plan turns one into the other")
    return found
