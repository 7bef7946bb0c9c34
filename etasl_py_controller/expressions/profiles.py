"""Motion profiles: targets that are expressions of time, or of any other progress variable."""

from dataclasses import dataclass

from assembly_base.errors import InputError
from etasl_py_controller.expressions.functions import clip, conditional, maximum, minimum, sqrt
from etasl_py_controller.expressions.values import Scalar, ScalarLike

_TINY = 1e-12  # keeps a move of no length finite


@dataclass(frozen=True)
class _Move:
    start: Scalar
    distance: Scalar
    acceleration: Scalar
    ramp: Scalar
    duration: Scalar


class TrapezoidalProfile:
    """Synchronised rest-to-rest moves within speed and acceleration limits. All end together with the slowest."""

    def __init__(self, progress: ScalarLike) -> None:
        self.progress = Scalar(progress)
        self._moves: list[_Move] = []

    def add(self, start: ScalarLike, end: ScalarLike, speed: ScalarLike, acceleration: ScalarLike) -> int:
        """Adds a move, and returns its index for `output`."""
        speed, acceleration, distance = Scalar(speed), Scalar(acceleration), Scalar(end) - start
        if any(limit.sx.is_constant() and not float(limit.sx) > 0 for limit in (speed, acceleration)):
            raise InputError("give a profile a speed and an acceleration above zero.")
        length = maximum(abs(distance), _TINY)
        ramp = minimum(speed / acceleration, sqrt(length / acceleration))
        self._moves.append(_Move(Scalar(start), distance, acceleration, ramp, ramp + length / (acceleration * ramp)))
        return len(self._moves) - 1

    @property
    def duration(self) -> Scalar:
        longest = Scalar(0.0)
        for move in self._moves:
            longest = maximum(longest, move.duration)
        return longest

    def output(self, index: int) -> Scalar:
        """Returns the position of one move as an expression. Call it after every move has been added."""
        if not 0 <= index < len(self._moves):
            raise InputError(
                f"the profile has {len(self._moves)} output(s), counted from 0. Add one, or ask for another."
            )
        move = self._moves[index]
        time = clip(self.progress / self.duration, 0.0, 1.0) * move.duration
        speeding, braking = minimum(time, move.ramp), maximum(time - (move.duration - move.ramp), 0.0)
        travelled = move.acceleration * ((speeding * speeding - braking * braking) / 2 + move.ramp * (time - speeding))
        return move.start + conditional(move.distance, travelled, -travelled)
