"""Stores every number that a task's expressions read in one array."""

from collections.abc import MutableSequence
from typing import cast

import casadi as ca
import numpy as np
from casadi import SX

from assembly_base.errors import InputError
from assembly_base.transforms import Array
from etasl_py_controller.constraints.task import Task
from etasl_py_controller.expressions.evaluation import Binding, Evaluator

MAX_UNREAD = 32  # numbers between two that an evaluator reads, up to which both come in one of its inputs


def cells(array: Array) -> MutableSequence[float]:
    """Returns a memoryview of the array, through which single numbers are accessed several times faster."""
    return cast(MutableSequence[float], array.data)


class State:
    def __init__(self, task: Task) -> None:
        self.variables = [*task.joints.values(), *task.features.values()]
        self.positions = ca.vertcat(*(variable.symbol for variable in self.variables))
        self.velocities = SX.sym("velocity", len(self.variables))
        self.times = ca.vertcat(task.time.sx, task.clock.sx)
        self.speed_override = task.speed_override.sx
        self.progress = SX.sym("progress", 3)  # braking factor, least cost so far, seconds since it fell
        # For each monitor: 0 inside its range, 1 if it left the range in this cycle, 2 if it left earlier.
        self.monitors = {name: SX.sym("monitor", len(group.monitors)) for name, group in task.groups.items()}
        self.symbols = ca.vertcat(
            self.positions,
            self.velocities,
            self.times,
            self.speed_override,
            self.progress,
            *self.monitors.values(),
            *(group.start for group in task.groups.values()),
            *(ca.vertcat(channel.symbols, channel.stamp) for channel in task.inputs.values()),
            *(symbols for symbols, _ in task.latches),
            *(probe.symbols for probe in task.probes),
        )
        self.values = np.zeros(self.symbols.numel())
        self._index = {symbol.element_hash(): index for index, symbol in enumerate(self.symbols.elements())}

    def view(self, symbols: SX) -> Array:
        """Returns a view of the values of symbols that lie next to each other in the state."""
        start = self._index[symbols[0].element_hash()] if symbols.numel() else 0
        return self.values[start : start + symbols.numel()]

    def evaluator(self, outputs: list[Binding], *more_inputs: Binding) -> Evaluator:
        try:
            return Evaluator([*self._read_by(outputs), *more_inputs], outputs)
        except RuntimeError as error:
            if "free" not in str(error):
                raise
            raise InputError("an expression uses a variable of another task. Build it from this task's own.") from None

    def _read_by(self, outputs: list[Binding]) -> list[Binding]:
        """Binds only the slices of the state that the outputs read.

        Otherwise compile time is quadratic in task size.
        """
        symbols = ca.symvar(ca.veccat(SX(0), *(value for value, _ in outputs)))
        used = np.sort([self._index[key] for symbol in symbols if (key := symbol.element_hash()) in self._index])
        runs = np.split(used, np.flatnonzero(np.diff(used) > MAX_UNREAD) + 1) if len(used) else []
        spans = (slice(int(run[0]), int(run[-1]) + 1) for run in runs)
        return [(self.symbols[span], self.values[span]) for span in spans]
