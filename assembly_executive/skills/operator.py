"""Asks the operator to do a step, while the arms wait at home."""

from collections.abc import Iterator
from functools import partial

from assembly_executive.actions.conditions import (
    SEATED,
    expected_poses,
    require_load_in_place,
)
from assembly_executive.job import Stage, Station
from assembly_executive.operator_work import Request, Work
from assembly_executive.skills.base import BaseSkill


class Operator(BaseSkill):
    def stage(self) -> Stage:
        skill = self.planned
        request = Request(skill.text, Work.DO_STEP, self.index, partial(expected_poses, skill))
        return Stage(
            skill.kind, "", skill.part, {"postcondition": self._check}, skill.text, 0, request, before=self._make_way
        )

    def _make_way(self, station: Station) -> Iterator[None]:
        yield from () if self.index else self.survey(None, station)
        yield from self.work_vices(station, closes=False)

    def _check(self, station: Station) -> Iterator[None]:
        """Only a camera that publishes the part's pose can make this fail."""
        require_load_in_place(self.planned, station.observe(), SEATED, "its seat")
        yield from self.work_vices(station, closes=True)
        if self.planned.target is None:
            yield from self.survey(self.index, station)
