"""The kinds of skill that a plan may hold, and what the planner and the papers need to know of each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SkillKind:
    """A skill that `fits` can bring its load to its seat, and one that `turns` does so along a thread.

    The gripper holds the load at the start unless the skill `starts_empty`, and at the end unless it `ends_empty`.
    """

    fits: bool = False
    turns: bool = False
    starts_empty: bool = False
    ends_empty: bool = False

    @property
    def takes_hold(self) -> bool:
        return self.starts_empty and not self.ends_empty

    @property
    def lets_go(self) -> bool:
        return self.ends_empty and not self.starts_empty

    @property
    def never_holds(self) -> bool:
        return self.starts_empty and self.ends_empty


# The executive has a class for each, in the file of the same name in assembly_executive/skills/.
SKILL_KINDS = {
    "grasp": SkillKind(starts_empty=True),
    "insert": SkillKind(fits=True),
    "screw": SkillKind(fits=True, turns=True),
    "unscrew": SkillKind(turns=True),
    "shift": SkillKind(fits=True),
    "release": SkillKind(ends_empty=True),
    "press": SkillKind(fits=True, starts_empty=True, ends_empty=True),
    "ram": SkillKind(fits=True, starts_empty=True, ends_empty=True),
    "operator": SkillKind(fits=True, starts_empty=True, ends_empty=True),
}
