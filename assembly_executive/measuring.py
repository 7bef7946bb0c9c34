"""Measures each insertion of a real run: its depth from the joints' encoders, and its force from the wrist's sensor."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import starmap

import numpy as np

from assembly_base.errors import HardwareError
from assembly_base.transforms import Array
from assembly_executive.job import Action, Job, Observation, Stage, Station
from assembly_executive.journal import Execution, MeasuredInsertion
from assembly_executive.skills.conditions import expected_poses

FITTING = ("insert", "screw")
LEAST_TRAVEL = 1e-4  # m; an action that moves the part less is no motion
SETTLING = 0.25  # s for an arm to arrive where its setpoint has
STILL = ("precondition", "postcondition", "open", "close")  # the actions that move no part

PeakTaker = Callable[[str], tuple[float, float] | None]  # an arm's largest force and torque since the last call


def measured_job(job: Job, execution: Execution, take_peak: PeakTaker) -> Job:
    """Returns the same job, which also records the last motion of each fitting skill in `execution.insertions`."""

    def measure(index: int, action: Action, station: Station) -> Iterator[None]:
        stage = job.stages[index]
        before = station.observe().poses[stage.part][:3, 3]
        take_peak(stage.arm)
        try:
            yield from action(station)
        except HardwareError:
            with suppress(HardwareError):  # the first fault is the one to report
                record(index, before, station.observe())
            raise
        settled = station.seconds() + SETTLING
        while station.seconds() < settled:
            yield
        record(index, before, station.observe())

    def record(index: int, before: Array, seen: Observation) -> None:
        stage = job.stages[index]
        depth = float(np.linalg.norm(seen.poses[stage.part][:3, 3] - before))
        if depth >= LEAST_TRAVEL:
            force, torque = take_peak(stage.arm) or (None, None)
            remaining = _from_seat(job, index, seen)
            execution.insertions[index] = MeasuredInsertion(stage.part, stage.arm, depth, remaining, force, torque)

    def measured(index: int, stage: Stage) -> Stage:
        motions = (name for name in stage.actions if stage.kind in FITTING and not name.startswith(STILL))
        return replace(
            stage, actions={**stage.actions, **{n: partial(measure, index, stage.actions[n]) for n in motions}}
        )

    return replace(job, stages=tuple(starmap(measured, enumerate(job.stages))))


def _from_seat(job: Job, index: int, seen: Observation) -> float:
    part = job.stages[index].part
    assert job.plan is not None
    seat = expected_poses(job.plan.with_robots.skills[index], seen)[part]
    return float(np.linalg.norm(seat[:3, 3] - seen.poses[part][:3, 3]))
