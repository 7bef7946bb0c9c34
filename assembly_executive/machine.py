"""Runs a job as a SMACH machine: a sequence of skills, each a chain of actions with a recovery state."""

import logging
from collections.abc import Callable
from functools import partial

import smach

from assembly_base.errors import Error, HardwareError
from assembly_base.progress import Progress, silent
from assembly_executive.action_runner import AbortError, ActionRunner
from assembly_executive.dispatcher import Dispatcher
from assembly_executive.job import Job, Station
from assembly_executive.journal import Execution, Finished
from assembly_executive.measuring import measured_stages
from assembly_executive.operator_work import StandIn
from assembly_executive.remedies import Remedies
from assembly_executive.safety.start_check import require_planned_start
from assembly_executive.supervisor import Supervisor

SUCCEEDED, FAILED, RECOVER, RECORD = "succeeded", "failed", "recover", "record"
# SMACH would print every transition, and every exception with its traceback.
smach.set_loggers(*[logging.getLogger("smach").debug] * 4)

Recorder = Callable[[Execution, bool], None]  # after each action, and with True when a run could resume after a skill


class Executive:
    """Runs a job's skills on a station. Given an earlier `execution`, it resumes from there.

    In a simulation, the `stand_in` does the operator's work.
    """

    def __init__(
        self,
        job: Job,
        station: Station,
        progress: Progress = silent,
        supervisor: Supervisor | None = None,
        execution: Execution | None = None,
        record: Recorder = lambda *_: None,
        stand_in: StandIn | None = None,
    ) -> None:
        self._job = job
        self._station = station
        self._progress = progress
        self._save = record
        self._supervisor = supervisor or Supervisor()
        self._execution = execution or Execution()
        self._stages = measured_stages(job, self._execution)
        self._runner = ActionRunner(station, self._supervisor, stand_in)
        self._actions = [list(stage.actions.items()) for stage in self._stages]
        self._dispatcher = Dispatcher(self._stages, station, self._execution, self._action_done)
        self._remedies = Remedies(job, self._runner, self._dispatcher, self._execution, stand_in)
        self._ends: dict[int, float] = {}  # when the stages ended that are done, but not yet recorded
        self._is_checkpoint_due = False
        self._interruption: BaseException | None = None
        self.machine = smach.Sequence([SUCCEEDED, FAILED], SUCCEEDED)
        with self.machine:
            for index, stage in list(enumerate(job.stages))[len(self._execution.finished) :]:
                smach.Sequence.add(f"{index + 1} {stage.kind} {stage.part}", self._skill_machine(index))

    def run(self) -> Execution:
        self._execution.failure = None
        # A fault that has ended the run is no longer a failed step once the run goes on from there.
        self._execution.failed[:] = self._execution.survived(self._execution.failed)
        if len(self._execution.finished) < len(self._stages) and self._can_start():
            self.machine.execute()
        if self._interruption is not None:
            raise self._interruption
        return self._execution

    def _can_start(self) -> bool:
        try:
            require_planned_start(self._job, self._execution, self._station.observe().positions)
        except HardwareError as error:
            self._execution.failure = str(error)
        return self._execution.failure is None

    def _skill_machine(self, index: int) -> smach.StateMachine:
        machine, chain = smach.StateMachine([SUCCEEDED, FAILED]), [*self._stages[index].actions, RECORD]

        def add(name: str, work: Callable[[], str], outcomes: list[str]) -> None:
            state = smach.CBState(lambda _: self._guarded(index, work), outcomes=[*outcomes, FAILED])
            smach.StateMachine.add(name, state, {outcome: outcome for outcome in (*outcomes, FAILED)})

        with machine:
            add("begin", partial(self._begin, index), chain)
            for number, name in enumerate(chain[:-1]):
                add(name, partial(self._act, index, number), [chain[number + 1], RECOVER])
            add(RECOVER, partial(self._recover, index), chain)
            add(RECORD, partial(self._record, index), [SUCCEEDED])
        return machine

    def _guarded(self, index: int, work: Callable[[], str]) -> str:
        try:
            self._progress("Assembling", index, len(self._stages))
            return work()
        except Error as error:
            culprit = index if self._dispatcher.culprit is None else self._dispatcher.culprit
            stage = self._stages[culprit]
            if stage.arm and not isinstance(error, AbortError):
                self._remedies.note_failure(culprit, error)
            who = f"Arm {stage.arm!r} could not {stage.kind}" if stage.arm else "The operator did not fit"
            self._execution.failure = f"{who} {stage.part!r}: {str(error).rstrip('.')}."
        except BaseException as error:  # SMACH would wrap it, Ctrl-C included
            self._interruption = error
        return FAILED

    def _action_done(self) -> None:
        for index, (done, _) in self._execution.begun.items():
            if done >= len(self._actions[index]):
                self._ends.setdefault(index, self._station.seconds())
        self._save_progress()

    def _save_progress(self) -> None:
        """A finished skill's checkpoint is put off while the other arm is where it could not resume."""
        is_checkpoint = self._is_checkpoint_due and self._dispatcher.is_resumable
        self._is_checkpoint_due &= not is_checkpoint
        self._save(self._execution, is_checkpoint)

    def _set_done(self, index: int, count: int) -> str:
        """Records that `count` actions of the skill are done, and returns the name of the next state."""
        self._dispatcher.set_done(index, count)
        return self._actions[index][count][0] if count < len(self._actions[index]) else RECORD

    def _begin(self, index: int) -> str:
        self._remedies.run(lambda: iter(()))
        done = self._dispatcher.done(index)
        self._remedies.begin(index)
        return self._set_done(index, done)

    def _act(self, index: int, number: int) -> str:
        self._remedies.run(partial(self._dispatcher.until_done, index, number + 1, self._works_ahead))
        if self._dispatcher.done(index) <= number:
            return RECOVER
        return self._actions[index][number + 1][0] if number + 1 < len(self._actions[index]) else RECORD

    def _works_ahead(self) -> bool:
        """While the operator shares a step, the skills run one after another."""
        is_shared = max(self._execution.handed_over, default=-1) >= len(self._execution.finished)
        return not (self._supervisor.is_stepping or is_shared)

    def _record(self, index: int) -> str:
        if self._supervisor.is_stepping:
            self._remedies.come_to_rest()
        self._remedies.end(index)
        stage, (_, start) = self._stages[index], self._execution.begun.pop(index)
        self._execution.finished.append(Finished(stage.kind, stage.arm, stage.part, start, self._ends.pop(index)))
        self._is_checkpoint_due = True
        self._save_progress()
        self._supervisor.skill_finished()
        return SUCCEEDED

    def _recover(self, index: int) -> str:
        return self._set_done(index, self._remedies.recover(index))
