"""Measures each insertion: its depth from the joints' encoders, and its force from the wrist's sensor."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from assembly_base.errors import HardwareError
from assembly_base.transforms import Array
from assembly_executive.actions.conditions import expected_poses
from assembly_executive.job import Action, Job, Stage, Station
from assembly_executive.journal import Execution, MeasuredInsertion
from cad_assembly_planner.model.plan import Skill

LEAST_TRAVEL = 1e-4  # m; an action that moves the part less is no motion


def measured_stages(job: Job, execution: Execution) -> list[Stage]:
    """Returns the job's stages, which then record the last motion of each fitting skill in `execution.insertions`."""
    stages = list(job.stages)
    for index, stage in enumerate(stages):
        if job.plan and (names := stage.actions.keys() & stage.measured):
            skill = job.plan.with_robots.skills[index]
            measuring = {name: partial(_measure, skill, index, execution, stage.actions[name]) for name in names}
            stages[index] = replace(stage, actions={**stage.actions, **measuring})
    return stages


def _measure(skill: Skill, index: int, execution: Execution, action: Action, station: Station) -> Iterator[None]:
    before = station.observe().poses[skill.part][:3, 3]
    station.take_peak(skill.arm)
    try:
        yield from action(station)
    except HardwareError:
        with suppress(HardwareError):  # the first fault is the one to report
            _record(skill, index, execution, before, station)
        raise
    settled = station.seconds() + station.lag
    while station.seconds() < settled:
        yield
    _record(skill, index, execution, before, station)


def _record(skill: Skill, index: int, execution: Execution, before: Array, station: Station) -> None:
    seen = station.observe()
    place = seen.poses[skill.part][:3, 3]
    if (depth := float(np.linalg.norm(place - before))) >= LEAST_TRAVEL:
        force, torque = station.take_peak(skill.arm) or (None, None)
        if stroke := station.stroke_result() if skill.is_stroke else None:
            force, torque = stroke.force, None
        remaining = float(np.linalg.norm(expected_poses(skill, seen.poses)[skill.part][:3, 3] - place))
        driven = station.tool_result(skill.arm) if skill.arm in seen.tools else None
        own = (driven.torque if driven and driven.depth else None, stroke.sliding_force if stroke else None)
        execution.insertions[index] = MeasuredInsertion(skill.part, skill.arm, depth, remaining, force, torque, *own)
