"""Inserts a part of any shape by feel, from the tool's pose and the wrench on it.

    line up -> tare -> advance -> relax -> done
                        |   ^
                        v   |
                        search -> back off -> line up, for another attempt

While it advances, the part yields in the directions in which the fit guides it. If it stalls short of its seat, it
slides over the mouth on a spiral until it drops in, or until walls on all sides show that it is in already.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from assembly_base.transforms import Array, invert
from assembly_executive.skills.admittance import Gains
from cad_assembly_planner.geometry.fit import Fit
from cad_assembly_planner.model.physics import FRICTION, INSERTION_FORCE

FAILURES = {
    "missed": "it did not find the mouth of its seat",
    "jammed": "it jammed on its way in",
    "unstopped": "it went past its seat and met nothing",
}
ENDINGS = ("done", *FAILURES)

# Lengths are in metres, times in seconds and forces in newtons.
UNCERTAINTY = 3e-3  # of the seat's place along the insertion
FREE_SPEED, FREE_ACCELERATION = 0.08, 0.4  # where nothing can be hit
SLIDING = 1.6  # times the safe speed, between the mouth and the seat
LINED_UP = 2e-5
TARE_TIME, RELAX_TIME, STALL_TIME = 0.06, 0.15, 0.16
STALL = 2e-5  # of progress within the stall time
SETTLING_TIME = 2.0  # after which a part that rocks on its seat counts as stalled
RESTING_FORCE, OVERLOAD = 1.5, 40.0
FORCE_NOISE, TORQUE_NOISE, CENTRE_UNCERTAINTY = 0.15, 0.006, 1.2e-3
FREE_BAND = 1.0
SEARCH_FORCE = FRICTION * INSERTION_FORCE + 3.5  # sideways, at which the search stops pressing on
EAGERNESS = 6.0  # times the admittance below that force, so that friction alone hardly slows the search
DROP = 2.5e-4  # by which a part sinks when it has found the mouth
CAPTURE = 6e-4  # by which a part trails the spiral when a wall holds it back
ATTEMPTS = ((4e-3, 1.0), (9e-3, 0.85), (4e-3, 0.45))  # the radius of each one's search, and its share of the pitch
PITCHES = (2.5e-4, 1.2e-3)
FASTEST_CIRCLING = 18.0  # rad/s
KEYED = 1.5e-3  # the turning lever above which a fit is not round
TWIST, TWIST_FREQUENCY = math.radians(4.0), 2.5  # rad and rad/s
LARGEST_TILT = math.radians(14)
STALLS = 3  # at one depth and between walls, before the part counts as jammed
LONGEST_ATTEMPT = 90.0


class InsertionStrategy:
    """`fit` and `seated_tool` are where the robot believes them to be. The part starts `travel` short of its seat."""

    def __init__(self, fit: Fit, travel: float, seated_tool: Array, gains: Gains, period: float) -> None:
        self._fit, self._travel, self._gains, self._period = fit, travel, gains, period
        self._from_seated, self._axis = invert(seated_tool), fit.direction
        self._guided = fit.guided_axes.T @ fit.guided_axes  # projects onto the directions that the fit constrains
        self._stop_gap = fit.stop_gap if math.isfinite(fit.stop_gap) else 0.0
        self._is_keyed = fit.turning_lever > KEYED
        self._offset, self._force, self._torque = np.zeros(6), np.zeros(3), np.zeros(3)
        self._readings: list[Array] = []
        self._history: deque[Array] = deque(maxlen=round(STALL_TIME / period))
        self._attempt, self._cause, self._speed = 0, "", 0.0
        self._pace, self._held_back = 1.0, 0.0
        self._calm, self._last_torque = 1.0, np.zeros(3)
        self.ending = ""
        self._start_attempt()

    def step(self, tool: Array, wrench: Array, pace: float) -> Array:
        """Returns the tool's twist. It and the wrench are in the cell's frame, about the tool's origin."""
        self._measure(tool, wrench)
        self._pace = pace
        self._clock += self._period * pace
        self._attempt_clock += self._period * pace
        is_too_much = math.hypot(*self._force) > OVERLOAD or self._attempt_clock > LONGEST_ATTEMPT
        if is_too_much and self._state in (self._advance, self._search):
            self._give_up("jammed")
        linear, angular = self._state()
        return np.concatenate((linear + _cross(angular, tool[:3, 3] - self._pivot), angular))

    def _measure(self, tool: Array, wrench: Array) -> None:
        moved = tool @ self._from_seated
        rotation, shift = moved[:3, :3], moved[:3, 3]
        self._tip, self._pivot = rotation @ self._fit.tip + shift, rotation @ self._fit.pivot + shift
        self._turn = (rotation - rotation.T)[(2, 0, 1), (1, 2, 0)] / 2
        error = self._pivot - self._fit.pivot
        self._remaining = -float(error @ self._axis)
        self._sideways = error + self._remaining * self._axis
        self._raw, net = wrench.copy(), wrench - self._offset
        torque = net[3:] + _cross(tool[:3, 3] - self._pivot, net[:3])
        self._force += 0.6 * (net[:3] - self._force)
        self._torque += min(self._period / self._gains.smoothing, 1.0) * (torque - self._torque)
        self._push = -float(self._force @ self._axis)

    def _enter(self, state: Callable[[], tuple[Array, Array]]) -> None:
        self._state, self._clock, self._loaded_for = state, 0.0, 0.0
        self._history.clear()

    def _start_attempt(self) -> None:
        self._is_engaged, self._attempt_clock, self._stalls = False, 0.0, 0
        self._level, self._angle, self._centre = math.inf, 0.0, np.zeros(3)
        self._enter(self._line_up)

    def _line_up(self) -> tuple[Array, Array]:
        if math.hypot(*self._sideways) < LINED_UP and math.hypot(*self._turn) < 10 * LINED_UP:
            self._readings.clear()
            self._enter(self._tare)
        gain = self._pace * min(0.4 / self._gains.lag, 60 * self._clock + 1)
        return _limited(-gain * self._sideways, 0.03), _limited(-gain * self._turn, 0.3)

    def _tare(self) -> tuple[Array, Array]:
        """Takes off the sensor's bias and the load's weight, once the arm has come to rest."""
        self._readings += [self._raw] if self._clock > 2 * self._gains.lag else []
        if self._clock > 2 * self._gains.lag + TARE_TIME:
            self._offset, self._force[:], self._torque[:], self._speed = np.mean(self._readings, axis=0), 0, 0, 0.0
            self._enter(self._advance)
        return np.zeros(3), np.zeros(3)

    def _advance(self) -> tuple[Array, Array]:
        fit, short = self._fit, self._remaining + self._stop_gap
        is_past_mouth = self._remaining < fit.depth - UNCERTAINTY or not fit.depth
        self._is_engaged |= is_past_mouth and short < fit.depth + 2 * UNCERTAINTY
        if math.isinf(fit.stop_gap) and self._remaining < LINED_UP:
            self._enter(self._relax)
        elif short < -2 * UNCERTAINTY:
            self._give_up("unstopped")
        elif self._has_stalled():
            self._stalled(short)
        return self._yielding() + self._axis * self._forward_speed(INSERTION_FORCE), self._aligning()

    def _has_stalled(self) -> bool:
        if self._push < 0.6 * INSERTION_FORCE * min(4 * self._pace, 1) or not self._pace:
            self._history.clear()
            return False
        self._loaded_for += self._period * self._pace
        self._history.append(np.concatenate(([self._remaining], self._turn * self._fit.radius)))
        if len(self._history) < (self._history.maxlen or 0):
            return False
        moved = np.abs(self._history[-1] - self._history[0])
        return bool(moved.max() < STALL or (self._loaded_for > SETTLING_TIME and moved[0] < STALL))

    def _stalled(self, short: float) -> None:
        """Decides between seated, another search, and a jam."""
        is_new_depth = self._remaining < self._level - (1e-4 if self._is_engaged else 1.5e-3)
        self._stalls = 0 if is_new_depth else self._stalls + self._is_engaged
        # A part that will not go on may be seated, if it is deep enough to be neither on the mouth nor just inside.
        is_stuck = self._stalls >= STALLS and short < self._fit.depth / 2
        if self._is_engaged and short < UNCERTAINTY * (2 if is_stuck or not self._fit.depth else 1):
            self._enter(self._relax)
        elif self._stalls >= STALLS or not self._fit.depth:
            self._give_up("jammed")
        else:
            if is_new_depth or self._is_engaged:
                self._angle, self._centre = 0.0, self._sideways.copy()
            self._level, self._held_back = self._remaining, 0.0
            self._enter(self._search)

    def _search(self) -> tuple[Array, Array]:
        (largest, share), gains = ATTEMPTS[self._attempt], self._gains
        pitch = share * min(max(1.5 * self._fit.clearance, PITCHES[0]), PITCHES[1])
        before, radius = self._spiral(pitch)
        rate = min(gains.speed / max(radius, 1e-9), FASTEST_CIRCLING * gains.speed / 0.015) * self._pace
        self._angle += rate * self._period
        target, _ = self._spiral(pitch)
        behind = self._guided @ (self._centre + target - self._sideways)
        wanted = _limited((target - before) / self._period + 0.4 / gains.lag * behind, 1.5 * gains.speed)
        heading = wanted / max(math.hypot(*wanted), 1e-12)
        resistance = -float(self._force @ heading)
        spare = SEARCH_FORCE - resistance
        speed = min(math.hypot(*wanted), gains.linear * spare * (EAGERNESS if spare > 0 else 1))
        linear = heading * speed + gains.linear * self._guided @ (self._force + resistance * heading)
        self._held_back += rate * self._period * (math.hypot(*behind) > CAPTURE)
        if self._remaining < self._level - DROP:
            self._enter(self._advance)
        elif self._held_back > 2 * math.pi:
            self._is_engaged = True
            self._enter(self._advance)
        elif radius > largest:
            self._give_up("missed")
        return linear + self._axis * self._forward_speed(INSERTION_FORCE), self._aligning() + self._twisting()

    def _twisting(self) -> Array:
        """After a failed attempt, a part that is not round is also turned to and fro on the mouth."""
        if self._is_engaged or not (self._is_keyed and self._attempt):
            return np.zeros(3)
        frequency = min(TWIST_FREQUENCY, self._gains.speed / (TWIST * self._fit.turning_lever))
        return self._axis * TWIST * frequency * self._pace * math.cos(frequency * self._clock)

    def _spiral(self, pitch: float) -> tuple[Array, float]:
        """Returns the search's offset and its radius. In a slot, it goes to and fro."""
        axes, turns = self._fit.guided_axes, self._angle / (2 * math.pi)
        radius = pitch * turns * (1 + pitch * turns / 0.012) if len(axes) == 2 else PITCHES[1] * turns
        phase = self._angle + 2.0 * self._attempt
        return radius * np.array([math.sin(phase), math.cos(phase)][: len(axes)]) @ axes, radius

    def _relax(self) -> tuple[Array, Array]:
        """Takes the load off the part, so that it does not jump when the fingers open."""
        if self._clock > RELAX_TIME * self._gains.lag / 0.02:
            self.ending = "done"
        backwards = self._gains.linear * min(RESTING_FORCE - self._push, 0.0)
        return self._yielding() + self._axis * backwards, np.zeros(3)

    def _give_up(self, cause: str) -> None:
        self._cause, self._attempt = cause, self._attempt + (len(ATTEMPTS) if cause == "unstopped" else 1)
        self._enter(self._back_off)

    def _back_off(self) -> tuple[Array, Array]:
        is_last = self._attempt >= len(ATTEMPTS)
        clear = self._travel if is_last else min(self._travel, self._fit.approach + 2 * UNCERTAINTY)
        if self._clock > LONGEST_ATTEMPT / 3 or (is_last and self._remaining > clear):
            self.ending = self._cause
        elif self._remaining > clear:
            self._start_attempt()
        pull = max(-self._push, 0.0)
        speed = max(self._gains.speed * (1 - pull / (2 * INSERTION_FORCE)), 0.0) * self._pace
        return self._yielding() - self._axis * speed, self._aligning()

    def _forward_speed(self, push: float) -> float:
        """Returns the speed along the insertion: that of an admittance about `push`, and more while nothing resists."""
        gains, clear = self._gains, self._remaining - self._fit.approach - 1.5 * UNCERTAINTY
        free = min(math.sqrt(gains.speed**2 + 2 * FREE_ACCELERATION * max(clear, 0.0)), FREE_SPEED)
        if self._is_engaged and self._remaining > 1.3 * UNCERTAINTY:
            free = max(free, SLIDING * gains.speed)
        if math.isinf(self._fit.stop_gap):
            free = min(free, 0.4 / gains.lag * self._remaining + 2e-4)
        self._speed = min(free * self._pace, self._speed + FREE_ACCELERATION * self._period)
        pressing = gains.linear * (push * min(4 * self._pace, 1) - self._push)
        resisted = min(max(self._push, math.hypot(*self._force) / 2) / (0.6 * push), 1.0)
        return min(self._speed, pressing + (1 - resisted) * self._speed)

    def _yielding(self) -> Array:
        """Returns the sideways velocity. In a direction that the fit leaves free, only a firm push moves the part."""
        guided = self._guided @ self._force
        free = self._force + self._push * self._axis - guided
        return 2 * self._gains.linear * (_past(guided, FORCE_NOISE) + _past(free, FREE_BAND))

    def _aligning(self) -> Array:
        """Returns the angular velocity with which an engaged part yields. On a rim, it would only tip over."""
        gains = self._gains
        if not self._is_engaged:
            return np.zeros(3)
        twist = float(self._torque @ self._axis)
        band = TORQUE_NOISE + CENTRE_UNCERTAINTY * math.hypot(*self._force)
        torque = _past(self._torque - twist * self._axis, band)
        if self._is_keyed:
            about_tip = twist + float(_cross(self._pivot - self._tip, self._force) @ self._axis)
            torque = torque + _past(about_tip * self._axis, band / 2)
        if not torque.any() or (math.hypot(*self._turn) > LARGEST_TILT and torque @ self._turn > 0):
            return np.zeros(3)
        # Once the part lies flat or has no play left, it is far stiffer to turn, and would rock.
        has_reversed, self._last_torque = torque @ self._last_torque < 0, torque
        self._calm = max(self._calm / 3, 0.01) if has_reversed else min(self._calm * (1 + self._period / 0.25), 1.0)
        return self._calm * _limited(gains.angular * torque, gains.turning_speed)


def _cross(a: Array, b: Array) -> Array:
    """NumPy's own takes ten times as long."""
    (x, y, z), (u, v, w) = a.tolist(), b.tolist()
    return np.array((y * w - z * v, z * u - x * w, x * v - y * u))


def _limited(vector: Array, length: float) -> Array:
    return vector * min(1.0, length / max(math.hypot(*vector), 1e-300))


def _past(vector: Array, band: float) -> Array:
    """Returns what is left of a vector outside a dead band."""
    return vector - _limited(vector, band)
