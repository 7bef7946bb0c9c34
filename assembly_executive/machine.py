"""The SMACH machine: a sequence of skills, each a sequence of actions."""

import logging
from dataclasses import dataclass, field

import smach

from assembly_executive.job import Action, Job, Station
from cad_assembly_planner.progress import Progress, silent
from etasl_py_controller.errors import Error

SUCCEEDED, FAILED = "succeeded", "failed"

# SMACH would print every transition, and every exception with its traceback.
smach.set_loggers(*[logging.getLogger("smach").debug] * 4)


@dataclass
class Execution:
    """`spans` are the start and end, in the cell's seconds, of the skills that were finished."""

    spans: list[tuple[float, float]] = field(default_factory=list)
    failure: str | None = None


class Executive:
    def __init__(self, job: Job, station: Station, progress: Progress = silent) -> None:
        self._skills, self._station, self._progress = job.stages, station, progress
        self._execution = Execution()
        self._started = 0.0
        self._interruption: BaseException | None = None
        self.machine = smach.Sequence([SUCCEEDED, FAILED], SUCCEEDED)
        with self.machine:
            for index, skill in enumerate(self._skills):
                smach.Sequence.add(f"{index + 1} {skill.kind} {skill.part}", self._skill_machine(index))

    def run(self) -> Execution:
        if self._skills:
            self._started = self._station.seconds()
            self.machine.execute()
        if self._interruption is not None:
            raise self._interruption
        return self._execution

    def _skill_machine(self, index: int) -> smach.Sequence:
        machine = smach.Sequence([SUCCEEDED, FAILED], SUCCEEDED)
        with machine:
            for name, action in {**self._skills[index].actions, "record": self._record}.items():
                state = smach.CBState(self._act, cb_args=[index, action], outcomes=[SUCCEEDED, FAILED])
                smach.Sequence.add(name, state)
        return machine

    def _act(self, _: smach.UserData, index: int, action: Action) -> str:
        skill = self._skills[index]
        try:
            self._progress("Assembling", index, len(self._skills))
            action(self._station)
        except Error as error:
            self._execution.failure = f"Arm {skill.arm!r} could not {skill.kind} {skill.part!r}: {error}."
        except BaseException as error:  # SMACH would wrap it, Ctrl-C included
            self._interruption = error
        else:
            return SUCCEEDED
        return FAILED

    def _record(self, station: Station) -> None:
        now = station.seconds()
        self._execution.spans.append((self._started, now))
        self._started = now
