"""Runs the actions of all arms at once. Each starts as soon as its gate lets it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from assembly_base.errors import Error
from assembly_executive.failures import SkillError
from assembly_executive.job import Gate, Stage, Station
from assembly_executive.journal import Execution

LOOKING_TICKS = 5  # between two looks at an arm that is on its way out of another's


@dataclass(frozen=True)
class _Running:
    stage: int
    name: str
    ticks: Iterator[None]


class Dispatcher:
    """The `head` is the first unfinished stage. The other arms may work ahead of it, but not past the operator.

    An arm whose action has failed stands still, and its error waits in `failures` until its stage is the head.
    `culprit` is the stage whose action has raised any other error. `on_done` is called after each action.
    """

    def __init__(
        self, stages: Sequence[Stage], station: Station, execution: Execution, on_done: Callable[[], None]
    ) -> None:
        self._stages, self._station, self._execution, self._on_done = stages, station, execution, on_done
        self._actions = [list(stage.actions.items()) for stage in stages]
        self._arms = list(dict.fromkeys(stage.arm for stage in stages))
        self._running: dict[str, _Running] = {}
        self._blocked: dict[str, bool] = {}  # idle arms that cannot start yet, and whether a look may change that
        self._head, self._ticks = 0, 0
        self.failures: dict[int, SkillError] = {}
        self.culprit: int | None = None

    @property
    def is_busy(self) -> bool:
        return bool(self._running)

    @property
    def is_resumable(self) -> bool:
        """Whether a run could go on from this moment. A transfer is taken up wherever it was left."""
        if any(not self._stages[index].is_resumable and self.done(index) for index in self._execution.begun):
            return False
        return all(running.name.startswith("transfer") for running in self._running.values())

    def done(self, index: int) -> int:
        """Returns how many actions of a stage are done."""
        if index < len(self._execution.finished):
            return len(self._actions[index])
        return self._execution.begun.get(index, (0, 0.0))[0]

    def set_done(self, index: int, count: int) -> None:
        self._execution.begun[index] = (count, self._execution.begun.get(index, (0, self._station.seconds()))[1])
        self._blocked.clear()
        self._on_done()

    def until_done(self, head: int, count: int, works_ahead: Callable[[], bool]) -> Iterator[None]:
        """Yields for each tick, until `count` actions of the head are done or one of them has failed."""
        self._head = head
        self._blocked.clear()
        while self.done(head) < count and head not in self.failures:
            self._ticks += 1
            for arm in self._arms:
                is_head = arm == self._stages[head].arm
                while not self._advance(arm) and (self.done(head) < count if is_head else works_ahead()):
                    if not self._start(arm):
                        break
            if self.done(head) < count and head not in self.failures:
                yield

    def until_idle(self) -> Iterator[None]:
        """Yields for each tick, until the actions that are under way have ended."""
        while sum(map(self._advance, self._arms)):
            yield

    def interrupt(self, arm: str) -> int:
        """Forgets the actions that a stop has cut short. Returns the stage of this arm, or else of one that moved."""
        running, self._running, self.culprit = self._running, {}, None
        self._blocked.clear()
        stages = [each.stage for each in running.values()]
        return running[arm].stage if arm in running else min(stages, default=self._head)

    def _advance(self, arm: str) -> bool:
        """Advances the arm's action by one tick. Returns whether it is still running."""
        if (running := self._running.get(arm)) is None:
            return False
        try:
            next(running.ticks)
            return True
        except StopIteration:
            del self._running[arm]
            self.set_done(running.stage, self.done(running.stage) + 1)
        except SkillError as error:
            del self._running[arm]
            self.failures[running.stage] = error
        except Error:
            self.culprit = running.stage
            raise
        return False

    def _start(self, arm: str) -> bool:
        if arm in self._blocked and not (self._blocked[arm] and self._ticks % LOOKING_TICKS == 0):
            return False
        index = self._next_stage(arm)
        if index is None or index in self.failures or not self._may_begin(index):
            self._blocked[arm] = False
            return False
        gate = (self._stages[index].gates or {}).get(self.done(index))
        if gate and not self._is_open(gate):
            self._blocked[arm] = gate.has_passed is not None and self.done(gate.stage) == gate.done
            return False
        name, action = self._actions[index][self.done(index)]
        action = self._stages[index].empty_actions[name] if index in self._execution.handed_over else action
        self._execution.begun.setdefault(index, (0, self._station.seconds()))
        self._running[arm] = _Running(index, name, _lazily(action, self._station))
        return True

    def _next_stage(self, arm: str) -> int | None:
        for index in range(self._head, len(self._stages)):
            stage = self._stages[index]
            is_barrier = stage.request is not None or stage.is_barrier
            if is_barrier and index > self._head:
                return None
            if stage.arm == arm and self.done(index) < len(stage.actions):
                return index
            if is_barrier:
                return None
        return None

    def _may_begin(self, index: int) -> bool:
        stage = self._stages[index]
        return stage.gates is not None or index - stage.early <= self._head

    def _is_open(self, gate: Gate) -> bool:
        done = self.done(gate.stage)
        if gate.has_passed is None:
            return done >= gate.done
        if done != gate.done or gate.stage in self.failures:
            return done > gate.done
        is_under_way = any(running.stage == gate.stage for running in self._running.values())
        return is_under_way and gate.has_passed(self._station.observe().positions)


def _lazily(action: Callable[[Station], Iterator[None]], station: Station) -> Iterator[None]:
    """An action may raise as soon as it is called."""
    yield from action(station)
