"""Compiles one group of constraints and monitors. A switch only selects compiled groups, so it compiles nothing."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import casadi as ca
import numpy as np
from casadi import SX

from assembly_base.transforms import Array
from etasl_py_controller.constraints.task import Group, Task
from etasl_py_controller.expressions.evaluation import Binding
from etasl_py_controller.solver.objective import MU, Objective, Sums
from etasl_py_controller.solver.rows import Rows, linearise
from etasl_py_controller.solver.state import State, cells

Step = Callable[[], None]


def needs_rows(group: Group) -> list[str]:
    """Returns the constraint's name for each hard or inequality row. Those rows cannot be folded into the cost."""
    explicit = [c for c in group.constraints.values() if c.hard or not c.relation.is_equality]
    return [c.name for c in explicit for _ in range(c.relation.size)]


class CompiledGroup:
    """Adds a group's terms to the QP's cost, and evaluates its monitors.

    Hard and inequality rows are written to `table` as [J, lower, upper, weight]. A hard row has weight 0.
    """

    def __init__(self, group: Group, task: Task, state: State, objective: Objective, table: Array) -> None:
        self.group, self._state = group, state
        self.number = list(task.groups).index(group.name)
        self._start = cells(state.view(group.start))
        self.monitor_states = cells(state.view(state.monitors[group.name]))
        self._rows = linearise(list(group.constraints.values()), state)
        checksums = [rows.checksum() for rows in self._rows] + [monitor.value for monitor in group.monitors]
        explicit = [self._explicit(rows, objective) for rows in self._rows]
        watched = ca.vertcat(group.least_override, *checksums)
        self.probes, self.latches, used = prerequisites(
            ca.veccat(watched, *(r.jacobian for r in self._rows)), task, state
        )
        self.timed_inputs = {
            name: channel
            for name, channel in task.inputs.items()
            if channel.max_age is not None and not used.isdisjoint(_hashes(channel.symbols))
        }

        sums, monitors = self._summed(objective.sums), self._monitors()
        stale = [task.clock.sx - channel.stamp > channel.max_age for channel in self.timed_inputs.values()]
        rows = ca.vertcat(*explicit)
        checksum = ca.sum1(watched) + (ca.sum1(ca.sum2(rows[:, :-3])) if rows.numel() else 0)
        alarms = ca.sum1(ca.vertcat(sums.alarms, monitors == 1, *stale))
        sums = replace(sums, alarms=alarms, checksum=sums.checksum + checksum)
        outputs = [(sums.stacked(), objective.binding[1]), (rows, table), (monitors, np.asarray(self.monitor_states))]
        self.evaluator = state.evaluator(outputs, objective.binding)
        self.is_empty = not (group.constraints or group.boxes or group.monitors)

        # The rest is evaluated only for fault reports and to initialise feature variables, not in a normal cycle.
        size = len(state.variables)
        self.owners = [rows.constraint for rows in self._rows for _ in range(rows.constraint.relation.size)]
        self._linearisation = np.zeros((len(self.owners), size + 2))
        self._checksums = np.zeros(len(checksums))
        self.initialises = bool(task.features) and any(constraint.initialises for constraint in self.owners)
        whole = [ca.horzcat(r.jacobian, r.error, ca.repmat(r.constraint.weight, r.error.numel())) for r in self._rows]
        self._details = state.evaluator(
            [(ca.vertcat(*whole), self._linearisation), (ca.vertcat(*checksums), self._checksums)]
        )

    @property
    def steps(self) -> list[Step]:
        return [] if self.is_empty else [*self.probes, self.evaluator.run]

    def restart(self, clock: float) -> None:
        """Note the time of activation, and arm the monitors."""
        self._start[0] = clock
        for index in range(len(self.monitor_states)):
            self.monitor_states[index] = 0.0

    def linearisation(self) -> Array:
        """Returns [J, error, weight] at the present state, with one row for each entry of `owners`."""
        for step in self.probes:
            step()
        self._details.run()
        return self._linearisation

    def first_not_finite(self) -> str | None:
        """Returns the name of the first constraint or monitor that holds a NaN or an infinity."""
        rows = [np.isfinite(row).all() for row in self.linearisation()]
        names = [c.name for c in self.group.constraints.values()] + [m.name for m in self.group.monitors]
        checked = [*zip(names, np.isfinite(self._checksums), strict=True)]
        checked += zip((owner.name for owner in self.owners), rows, strict=True)
        return next((name for name, finite in checked if not finite), None)

    def _explicit(self, rows: Rows, objective: Objective) -> SX:
        constraint = rows.constraint
        if constraint.relation.is_equality and not constraint.hard:
            return SX(0, len(self._state.variables) + 3)
        weight = 0 if constraint.hard else MU + ca.fmax(constraint.weight, 0)
        bounds = rows.bounds(objective.accelerations, self._state.progress[0])
        return ca.horzcat(rows.jacobian, *bounds, SX.ones(constraint.relation.size) * weight)

    def _summed(self, sums: Sums) -> Sums:
        for rows in self._rows:
            if rows.constraint.relation.is_equality:
                sums = sums.with_rows(rows)
        lower, upper = SX(sums.box_lower), SX(sums.box_upper)
        for index, variable in enumerate(self._state.variables):
            if variable.name in self.group.boxes:
                lower[index], upper[index] = self.group.boxes[variable.name]
        least_override = ca.fmax(sums.least_override, self.group.least_override)
        return replace(sums, box_lower=lower, box_upper=upper, least_override=least_override)

    def _monitors(self) -> SX:
        before = self._state.monitors[self.group.name]
        outside = [
            ca.logic_or(monitor.value < monitor.below, monitor.value > monitor.above) for monitor in self.group.monitors
        ]
        return ca.vertcat(SX(0, 1), *(out * (1 + (before[index] > 0)) for index, out in enumerate(outside)))


def _hashes(expression: SX) -> set[int]:
    return {symbol.element_hash() for symbol in ca.symvar(expression)}


@lru_cache(1)
def _owned_hashes(task: Task, *_counts: int) -> tuple[list[set[int]], list[set[int]]]:
    """Returns the symbol hashes of each latch and each probe.

    They are cached because every group needs them, and a plan has hundreds of groups, latches and probes. `_counts`
    only makes the cache miss when the task has grown.
    """
    return [_hashes(symbols) for symbols, _ in task.latches], [_hashes(probe.symbols) for probe in task.probes]


def prerequisites(expression: SX, task: Task, state: State) -> tuple[list[Step], list[Step], set[int]]:
    """Returns the steps that compute the probes of `expression`, those that set its latches, and its symbol hashes."""
    used = _hashes(expression)
    probes: list[Step] = []
    latches: list[Step] = []
    latch_hashes, probe_hashes = _owned_hashes(task, len(task.latches), len(task.probes))
    for (symbols, definition), hashes in zip(task.latches, latch_hashes, strict=True):
        if not used.isdisjoint(hashes):
            inner_probes, inner_latches, _ = prerequisites(definition, task, state)
            latches += [*inner_latches, *inner_probes, _step(state, [(definition, state.view(symbols))])]
    for probe, hashes in zip(task.probes, probe_hashes, strict=True):
        if not used.isdisjoint(hashes):
            inner_probes, inner_latches, inner_used = prerequisites(probe.arguments, task, state)
            arguments = np.zeros(probe.arguments.numel())
            compute = partial(probe.compute, arguments, state.view(probe.symbols))
            filling = [_step(state, [(probe.arguments, arguments)])] if arguments.size else []
            probes += [*inner_probes, *filling, compute]
            latches += inner_latches
            used |= inner_used
    return probes, latches, used


def _step(state: State, outputs: list[Binding]) -> Step:
    evaluator = state.evaluator(outputs)
    return lambda: evaluator.run()  # the closure keeps the evaluator's buffers alive
