"""Expressions compiled once and then evaluated into fixed arrays, with no allocation."""

from collections.abc import Callable, Sequence

import casadi as ca
from casadi import SX

from assembly_base.transforms import Array

Binding = tuple[SX, Array]


def flat(matrix: SX) -> SX:
    """A matrix as a dense column in NumPy's row-major order."""
    return ca.densify(ca.vec(SX(matrix).T))


class Evaluator:
    """`run()` reads the arrays bound to the inputs and fills the arrays bound to the outputs.

    An output may share memory with an input if each element depends on the element that it overwrites:
    CasADi loads each input element once, before its first use.
    """

    def __init__(self, inputs: Sequence[Binding], outputs: Sequence[Binding]) -> None:
        self._inputs = [binding for binding in inputs if binding[1].size]
        self._outputs = [binding for binding in outputs if binding[1].size]
        symbols, results = [symbol for symbol, _ in self._inputs], [flat(value) for value, _ in self._outputs]
        self.function = ca.Function("evaluate", symbols, results, {"cse": True})
        self.run: Callable[[], None]
        self.bind(self.function)

    def bind(self, function: ca.Function) -> None:
        """Evaluate through `function`, which has the signature of `self.function`."""
        self._buffer, self.run = function.buffer()
        for index, (_, array) in enumerate(self._inputs):
            self._buffer.set_arg(index, array.data)
        for index, (_, array) in enumerate(self._outputs):
            self._buffer.set_res(index, array.data)
