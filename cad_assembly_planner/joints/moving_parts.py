"""Tells from their names and their neighbours whether two parts have to move against each other."""

import re

from cad_assembly_planner.analysis.names import words
from cad_assembly_planner.joints.meeting import Meeting

MOVING_PARTS = re.compile(
    r"drawer|door|slider?|carriage|wheel|lever|link|gear|pulley|shaft|axle|piston|crank|rod|arm|leaf|rotor|hinge|horn"
    r"|idler|roller|actuator|plunger"
)
# Unlike a gear or a pulley, these are never fixed to what they run on.
RUNNING_PARTS = re.compile(r"idler|roller|slider|piston|plunger|conrod|connecting")
CARRIERS = re.compile(r"body|mount|holder|bracket|carrier|block|plate|frame|housing|arm|pin|spacer")


def is_named_to_move(first: str, second: str) -> bool:
    """The front of a drawer may be glued to the side of that drawer, but not to the cabinet."""
    own, other = ({word for word in words(name) if MOVING_PARTS.fullmatch(word)} for name in (first, second))
    is_one_piece = own == other and words(first) != words(second)
    return bool(own or other) and not is_one_piece


def is_named_to_run(name: str) -> bool:
    own = words(name)
    return any(map(RUNNING_PARTS.fullmatch, own)) and not any(map(CARRIERS.fullmatch, own))


def has_spring_between(meeting: Meeting) -> bool:
    survey = meeting.survey
    first, second = ({other for each in survey.meetings_of(name) for other in each.parts} for name in meeting.parts)
    return any(survey.assembly.parts[name].deformable and survey.material(name).is_hard for name in first & second)
