"""eTaSL's `CubicSpline`, through the points of a CSV file."""

import re

import numpy as np

from assembly_base.errors import InputError
from assembly_base.files import read_text
from etasl_py_controller.expressions.functions import clip, conditional
from etasl_py_controller.expressions.values import Scalar, ScalarLike
from etasl_py_controller.lua.modules import Modules
from etasl_py_controller.lua.sandbox import LuaObject

MAX_ROWS = 2000


class CubicSpline(LuaObject):
    """A natural spline. The first column is its argument, and it stands still outside that column's range."""

    METHODS = ("readPoints", "setInput", "getMinArgument", "getMaxArgument", "getNrOfRows")

    def __init__(self, modules: Modules) -> None:
        self._modules, self._rows = modules, np.zeros((0, 0))
        self._input: Scalar | None = None

    def readPoints(self, name: str, separators: str = " \t,", skipped: int = 0) -> None:
        path, rows = self._modules.path(name, ".csv"), list[list[float]]()
        for number, line in list(enumerate(read_text(path).splitlines(), 1))[int(skipped) :]:
            if words := [word for word in re.split(f"[{re.escape(separators)}]", line.strip()) if word]:
                try:
                    row = [float(word) for word in words]
                except ValueError:
                    row = [np.nan]
                if not np.isfinite(row).all() or (rows and (len(row) != len(rows[0]) or row[0] <= rows[-1][0])):
                    raise InputError(f"{path}, line {number}: give equally many numbers in each row, the first rising.")
                rows.append(row)
        if not 2 <= len(rows) <= MAX_ROWS:
            raise InputError(f"{path}: give 2 to {MAX_ROWS} points.")
        self._rows = np.array(rows)

    def setInput(self, argument: ScalarLike) -> None:
        self._input = Scalar(argument)

    def getMinArgument(self) -> float:
        return float(self._rows[0, 0])

    def getMaxArgument(self) -> float:
        return float(self._rows[-1, 0])

    def getNrOfRows(self) -> int:
        return len(self._rows)

    def output(self, column: int) -> Scalar:
        from scipy import interpolate  # it is slow to import

        if self._input is None or not 0 <= column < self._rows.shape[1] - 1:
            raise InputError("call readPoints and setInput first, and count the columns after the first from 0.")
        knots = self._rows[:, 0]
        cubics = interpolate.CubicSpline(knots, self._rows[:, int(column) + 1], bc_type="natural").c.T.tolist()
        at, value = clip(self._input, knots[0], knots[-1]), Scalar(0.0)
        for knot, (a, b, c, d) in zip(knots.tolist(), cubics, strict=False):
            t = at - knot
            value = conditional(t, ((a * t + b) * t + c) * t + d, value)
        return value
