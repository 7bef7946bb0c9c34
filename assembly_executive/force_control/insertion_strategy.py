"""Inserts a part of any shape by feel, from the tool's pose and the wrench on it.

    line up -> tare -> advance -> relax -> done
                        |   ^
                        v   |
                        search -> back off -> line up, for another attempt

While it advances, the part yields in the directions in which the fit guides it. If it stalls short of its seat, it
slides over the mouth on a spiral until it drops in, or until walls on all sides show that it is in already. If
nothing will stop it at its seat, it first touches off beside the mouth, and backs off.
"""

import math
from bisect import bisect
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from assembly_base.transforms import Array
from assembly_executive.failures import Cause
from assembly_executive.force_control.admittance import STIFFNESS
from assembly_executive.force_control.compliance import CompliantTool, cross, limited, past
from assembly_executive.force_control.holding import Holder
from assembly_executive.force_control.spiral_search import PITCHES, SEARCH_PUSH, SpiralSearch
from cad_assembly_planner.geometry.fit import KEYED, Fit
from cad_assembly_planner.geometry.landings import TouchOff
from cad_assembly_planner.model.physics import FRICTION, INSERTION_FORCE

FAILURES = {"missed": Cause.MISSED_MOUTH, "jammed": Cause.JAMMED, "unstopped": Cause.UNSTOPPED}
NUMB = "numb"  # it went past its seat, and the sensor has not even felt its own noise
ENDINGS = ("done", *FAILURES, NUMB)

# Lengths are in metres, times in seconds and forces in newtons.
UNCERTAINTY = 3e-3  # of the seat's place along the insertion
FREE_SPEED, FREE_ACCELERATION = 0.08, 0.4  # where nothing can be hit
SLIDING = 1.6  # times the safe speed, inside the fit
OVERTRAVEL = 3.5e-3  # past its stop, at which a part gives up; a sensor may be dead
PRESSING_SHARE = 1.3  # of the force of a press fit, with which the part is pushed home
LINED_UP, ARRIVED = (1.5e-4, 5e-4), 2e-5  # the first is in metres and radians
TARE_TIME, RELAX_TIME, STALL_TIME = 0.06, 0.15, 0.16
STRAIGHTENING_TIME = 0.35
STALL = 2e-5  # of progress within the stall time
SETTLING_TIME = 2.0  # after which a part that rocks on its seat counts as stalled
RESTING_FORCE, PLACING_FORCE, OVERLOAD = 1.5, 4.0, 40.0
CHAMFER = 1.5e-3  # the depth over which a mouth may still bear the part
THIN = 2e-3  # the depth of a fit whose walls cannot be told by feel
TIGHT = 2.5e-5  # the clearance of a fit that has next to no play
DROP = 2.5e-4  # by which a part sinks when it has found the mouth
# For each attempt's search: the largest radius, that radius in pitches, and the pitch in clearances.
ATTEMPTS = ((6e-3, 18, 1.5), (9e-3, 40, 1.7), (4e-3, 30, 0.8))
RETURN_GAIN, RETURN_FORCE = 8.0, 1.5  # 1/s and N with which a part returns to its line where nothing guides it
TWIST, TWIST_FREQUENCY = math.radians(4.0), 2.5  # rad and rad/s
STRAY = 0.015  # off its line, at which a part is given up, since it is dragging its seat away
DRAGGING_TIME = 1.0  # more than it takes to leave the fit, for which a part that backs off may meet resistance
BACKING_TILT = math.radians(3)  # beyond which a part that backs off turns no farther from its planned pose
LANDING_SHARE = 0.3  # of the radius of a fixture's floor, within which a part may come to rest
STALLS = 3  # at one depth and between walls, before the part counts as jammed
LONGEST_ATTEMPT = 90.0

Velocity = tuple[Array, Array]  # linear and angular, about the pivot


@dataclass(frozen=True)
class Approach:
    """The part starts `travel` short of its seat, and may hit something at the `landings`, also measured from there.

    With `is_set_down`, the seat is a fixture. A press fit or a snap fit resists with up to `resistance`.
    """

    travel: float
    landings: Sequence[float]
    touch_off: TouchOff | None
    is_set_down: bool
    resistance: float = 0.0


class InsertionStrategy:
    """`fit` is where the robot believes it to be."""

    def __init__(self, fit: Fit, approach: Approach, tool: CompliantTool, holder: Holder | None) -> None:
        self._fit, self._approach, self._tool, self._holder = fit, approach, tool, holder
        self._landings = sorted([*approach.landings, -min(fit.stop_gap, OVERTRAVEL)])
        self._axis, self._gains, self._period = fit.direction, tool.gains, tool.period
        self.tools = [tool, *([holder.tool] if holder else [])]
        self._stop_gap = fit.stop_gap if math.isfinite(fit.stop_gap) else 0.0
        self._is_keyed = fit.turning_lever > KEYED
        self._history: deque[Array] = deque(maxlen=round(STALL_TIME / tool.period))
        self._attempt, self._cause, self._speed, self._pace = 0, "", 0.0, 1.0
        self._holder_search: Array | None = None  # the holder's velocity in this cycle, while it searches
        self._touch_off = None if holder else approach.touch_off  # until it is done
        if self._touch_off:
            tool.move_seat(self._touch_off.offset)
        self.ending = ""
        self._start_attempt()

    def step(self, pace: float) -> list[Array]:
        """Returns the twist of each of the `tools`, which have just been measured."""
        self._pace, self._holder_search = pace, None
        self._clock += self._period * pace
        self._attempt_clock += self._period * pace
        is_too_much = math.hypot(*self._tool.force) > OVERLOAD + self._pressing
        is_too_much |= self._attempt_clock > LONGEST_ATTEMPT
        is_on_its_way = self._state in (self._advance, self._search) or bool(self._cause)
        if is_on_its_way and math.hypot(*self._tool.sideways) > STRAY:
            self.ending = "jammed"
        elif is_too_much and self._state in (self._advance, self._search):
            self._give_up("jammed")
        return [self._tool.twist(*self._state()), *([self._holding(self._holder)] if self._holder else [])]

    def _holding(self, holder: Holder) -> Array:
        short = self._tool.remaining - holder.mouth
        if short > UNCERTAINTY or self._state in (self._line_up, self._tare):
            return np.zeros(6)
        linear = holder.tool.yielding() if self._holder_search is None else self._holder_search
        return holder.tool.twist(linear, holder.aligning(self._is_in_holder or short < -UNCERTAINTY))

    def _enter(self, state: Callable[[], Velocity]) -> None:
        self._state, self._clock, self._loaded_for = state, 0.0, 0.0
        self._history.clear()

    def _start_attempt(self) -> None:
        self._is_engaged, self._is_in_holder, self._attempt_clock, self._stalls = False, False, 0.0, 0
        self._level, self._felt_mouth, self._is_walled = math.inf, -math.inf, False
        self._spiral: SpiralSearch | None = None
        self._enter(self._line_up)

    def _line_up(self) -> Velocity:
        tool = self._tool
        if math.hypot(*tool.sideways) < LINED_UP[0] and math.hypot(*tool.turn) < LINED_UP[1]:
            self._enter(self._tare)
        gain = self._pace * min(0.4 / self._gains.lag, 60 * self._clock + 1)
        return limited(-gain * tool.sideways, 0.03), limited(-gain * tool.turn, 0.3)

    def _tare(self) -> Velocity:
        """Zeroes the sensors once the arm has come to rest."""
        for tool in self.tools if self._clock > 2 * self._gains.lag else ():
            tool.keep_reading()
        if self._clock > 2 * self._gains.lag + TARE_TIME:
            for tool in self.tools:
                tool.tare()
            self._speed = 0.0
            self._enter(self._touch if self._touch_off else self._advance)
        return np.zeros(3), np.zeros(3)

    def _touch(self) -> Velocity:
        """Lands beside the mouth, and moves the believed seat by as much as the landing is off."""
        tool, touch = self._tool, self._touch_off
        assert touch is not None
        off = tool.remaining - touch.distance
        if (has_landed := self._has_stalled(PLACING_FORCE)) or off < -1.5 * UNCERTAINTY:
            is_plausible = has_landed and off < UNCERTAINTY
            tool.move_seat(-touch.offset - self._axis * (off + tool.push / STIFFNESS) * is_plausible)
            self._touch_off = None
            self._enter(self._back_off)
        return -RETURN_GAIN * tool.sideways + self._axis * self._forward_speed(PLACING_FORCE), np.zeros(3)

    def _advance(self) -> Velocity:
        fit, remaining = self._fit, self._tool.remaining
        short = remaining + self._stop_gap
        # A search would slide a thin washer off its seat, so the nearer of its mouth and its seat is assumed.
        mouth = fit.depth - UNCERTAINTY if fit.depth > THIN else fit.depth / 2
        is_past_mouth = remaining < mouth or not fit.depth
        self._is_engaged |= is_past_mouth and short < fit.depth + 2 * UNCERTAINTY
        if math.isinf(fit.stop_gap) and remaining < ARRIVED:
            self._enter(self._relax)
        elif short < -OVERTRAVEL:
            self._has_met_nothing()
        elif self._has_stalled(self._force):
            self._stalled(short)
        return self._sideways_speed() + self._axis * self._forward_speed(self._force), self._aligning()

    def _has_met_nothing(self) -> None:
        """If the seat has given way, it may hang on the part, so the arm stays where it is."""
        if self._tool.has_noise:
            self.ending = "unstopped"
        else:
            self._give_up(NUMB)

    def _sideways_speed(self) -> Array:
        """In free space the sensor feels only the load's inertia, so there the part keeps to its line."""
        tool = self._tool
        if self._clear > 0 and math.hypot(*tool.force) < INSERTION_FORCE:
            return -RETURN_GAIN * tool.sideways
        astray = tool.sideways - tool.guided @ tool.sideways
        # With no play, the part meets one wall as soon as it leaves the other, and would ring at the full gain.
        share = 0.5 if self._is_engaged and self._fit.depth and self._fit.clearance < TIGHT else 1.0
        yielding = share * tool.yielding(self._fit.slant)
        return yielding - limited(RETURN_GAIN * astray, 2 * self._gains.linear * RETURN_FORCE)

    @property
    def _clear(self) -> float:
        """How far the part can go on before it may touch anything."""
        return self._tool.remaining - self._landings[-1] - 1.5 * UNCERTAINTY

    @property
    def _force(self) -> float:
        """A push bends the arm a little sideways, so a part that nothing guides is set down more gently."""
        is_placing = len(self._fit.guided_axes) < 2 and self._tool.remaining < UNCERTAINTY
        return (PLACING_FORCE if is_placing else INSERTION_FORCE) + self._pressing

    @property
    def _pressing(self) -> float:
        """Only a part that is in its fit is pushed harder."""
        return PRESSING_SHARE * self._approach.resistance * self._is_engaged

    def _has_stalled(self, push: float) -> bool:
        tool = self._tool
        if tool.push < 0.6 * push * min(4 * self._pace, 1) or not self._pace:
            self._history.clear()
            return False
        self._loaded_for += self._period * self._pace
        self._history.append(np.concatenate(([tool.remaining], tool.turn * self._fit.radius)))
        if len(self._history) < (self._history.maxlen or 0):
            return False
        moved = np.abs(self._history[-1] - self._history[0])
        return bool(moved.max() < STALL or (self._loaded_for > SETTLING_TIME and moved[0] < STALL))

    def _stalled(self, short: float) -> None:
        """Decides between seated, another search, and a jam."""
        remaining = self._tool.remaining
        is_new_depth = remaining < self._level - (1e-4 if self._is_engaged else 1.5e-3)
        self._stalls = 0 if is_new_depth else self._stalls + self._is_engaged
        # A part that will not go on may be seated, if it is deep enough to be neither on the mouth nor just inside.
        is_stuck = self._stalls >= STALLS and short < self._fit.depth / 2
        if self._has_tipped() and self._attempt < len(ATTEMPTS) - 1:
            self._give_up("missed")
        elif self._is_engaged and short < UNCERTAINTY * (2 if is_stuck or not self._fit.depth else 1):
            self._enter(self._relax)
        elif self._stalls >= STALLS or not self._fit.depth:
            self._give_up("jammed")
        else:
            if is_new_depth or self._is_engaged:
                self._spiral = self._new_spiral()
            if math.isinf(self._level) and abs(remaining - self._fit.depth) < UNCERTAINTY:
                self._felt_mouth = remaining
            self._level = remaining
            self._enter(self._search)

    def _has_tipped(self) -> bool:
        """Whether the part has sunk only by turning about an edge that is still on the mouth of a shallow fit."""
        fit, tool = self._fit, self._tool
        raised = math.hypot(*cross(tool.turn, self._axis)) * fit.guide_radius
        is_felt = math.isfinite(self._felt_mouth) and fit.depth > THIN
        return is_felt and raised > fit.depth / 4 and tool.remaining + raised > self._felt_mouth - fit.depth / 4

    def _new_spiral(self) -> SpiralSearch:
        """At the mouth of the held part, the holding arm searches, unless the fixed part has yet to guide the pin."""
        tool, clearance, holder = self._tool, self._fit.clearance, self._holder
        if holder and self._is_engaged and abs(tool.remaining - holder.mouth) < UNCERTAINTY and self._stalls % 2 == 0:
            tool, clearance = holder.tool, holder.clearance
        pitch = min(max(ATTEMPTS[self._attempt][2] * clearance, PITCHES[0]), PITCHES[1])
        return SpiralSearch(tool, pitch, 2.0 * self._attempt)

    def _search(self) -> Velocity:
        assert self._spiral is not None
        spiral, linear = self._spiral, self._spiral.step(self._pace)
        if spiral.tool is not self._tool:
            self._holder_search, linear = linear, self._tool.yielding()
            self._is_in_holder |= spiral.is_enclosed
        if self._tool.remaining < self._level - DROP:
            self._is_walled = False
            self._enter(self._advance)
        elif spiral.is_enclosed:
            self._is_engaged = self._is_walled = True
            self._enter(self._advance)
        elif spiral.radius > min(ATTEMPTS[self._attempt][0], ATTEMPTS[self._attempt][1] * spiral.pitch):
            self._give_up("missed")
        push = INSERTION_FORCE if self._is_engaged and spiral.tool is self._tool else SEARCH_PUSH
        return linear + self._axis * self._forward_speed(push), self._aligning() + self._twisting()

    def _twisting(self) -> Array:
        """After a failed attempt, a part that is not round is also turned to and fro on the mouth."""
        if self._is_engaged or not (self._is_keyed and self._attempt):
            return np.zeros(3)
        frequency = min(TWIST_FREQUENCY, self._gains.speed / (TWIST * self._fit.turning_lever))
        return self._axis * TWIST * frequency * self._pace * math.cos(frequency * self._clock)

    def _relax(self) -> Velocity:
        """Takes the load off the part, so that it does not jump when the fingers open."""
        longest, is_resting = RELAX_TIME, math.hypot(*self._tool.force) < RESTING_FORCE
        if self._approach.is_set_down:
            # The push has bent the arm sideways. Until it has straightened, its joints misplace the part.
            longest, is_resting = STRAIGHTENING_TIME, False
        if self._clock > longest * self._gains.lag / 0.02 or is_resting:
            self.ending = "done"
        backwards = self._gains.linear * min(RESTING_FORCE - self._tool.push, 0.0)
        return self._tool.yielding(self._fit.slant) + self._axis * backwards, np.zeros(3)

    def _give_up(self, cause: str) -> None:
        self._cause, self._attempt = cause, self._attempt + (len(ATTEMPTS) if cause == NUMB else 1)
        self._enter(self._back_off)

    def _back_off(self) -> Velocity:
        tool, is_last = self._tool, self._attempt >= len(ATTEMPTS)
        clear = self._approach.travel if is_last else min(self._approach.travel, self._fit.approach + 2 * UNCERTAINTY)
        self._loaded_for += self._period * self._pace * (math.hypot(*tool.force) > PLACING_FORCE)
        is_stuck = self._loaded_for > DRAGGING_TIME + self._fit.depth / self._gains.speed
        if is_stuck or self._clock > LONGEST_ATTEMPT / 3 or (is_last and tool.remaining > clear):
            self.ending = self._cause
        elif tool.remaining > clear:
            self._start_attempt()
        pull = max(-tool.push, 0.0)
        speed = max(self._gains.speed * (1 - pull / (2 * INSERTION_FORCE + self._pressing)), 0.0) * self._pace
        # A part that is stuck drags its seat along, and would let the tool turn far out of its planned room.
        turning = self._aligning()
        is_straying = turning @ tool.turn > 0 and math.hypot(*tool.turn) > BACKING_TILT
        return tool.yielding() - self._axis * speed, turning * (not is_straying)

    def _forward_speed(self, push: float) -> float:
        """Returns the speed along the insertion: that of an admittance about `push`, and more while nothing resists."""
        tool, gains = self._tool, self._gains
        passed = bisect(self._landings, tool.remaining + UNCERTAINTY)
        room = tool.remaining - self._landings[max(passed - 1, 0)] - 1.5 * UNCERTAINTY
        fastest = FREE_SPEED if self._clear > 0 or not self._is_engaged else SLIDING * gains.speed
        free = min(math.sqrt(gains.speed**2 + 2 * FREE_ACCELERATION * max(room, 0.0)), fastest)
        if self._is_engaged and tool.remaining > 1.3 * UNCERTAINTY:
            free = max(free, SLIDING * gains.speed)
        if math.isinf(self._fit.stop_gap):
            free = min(free, 0.4 / gains.lag * tool.remaining + 2e-4)
        self._speed = min(free * self._pace, self._speed + FREE_ACCELERATION * self._period)
        pressing = gains.linear * (push * min(4 * self._pace, 1) - tool.push)
        resisted = min(max(tool.push, math.hypot(*tool.force) / 2) / (0.6 * push), 1.0)
        return min(self._speed, pressing + (1 - resisted) * self._speed)

    def _may_tip(self) -> bool:
        """Whether the part may stand on a rim or a ledge short of its seat. Walls all round show that it does not."""
        remaining, highest = self._tool.remaining, math.inf
        if self._is_walled or remaining + self._stop_gap < UNCERTAINTY:
            return False
        if remaining < self._felt_mouth - CHAMFER:
            highest = self._fit.depth - CHAMFER
        low, high = remaining - UNCERTAINTY, min(remaining + UNCERTAINTY, highest)
        return bisect(self._landings, low) < bisect(self._landings, high)

    def _twist_about_tip(self, twist: float) -> Array:
        """Returns the torque about the insertion's line through the tip, from that about the pivot."""
        to_pivot = self._tool.rotation @ (self._fit.pivot - self._fit.tip)
        return (twist + float(cross(to_pivot, self._tool.force) @ self._axis)) * self._axis

    def _squaring(self, twist: float) -> Array:
        """A part that is not round, and has dipped into the mouth, turns about the insertion as the walls press it."""
        if not self._is_keyed or self._state != self._search:
            return np.zeros(3)
        band = self._tool.torque_band + FRICTION * abs(self._tool.push) * self._fit.guide_radius
        return self._tool.turning(past(self._twist_about_tip(twist), band))

    def _aligning(self) -> Array:
        """Returns the angular velocity with which an engaged part yields. On a rim, it would only tip over."""
        tool = self._tool
        twist = float(tool.torque @ self._axis)
        if not self._is_engaged:
            return self._squaring(twist)
        # A round part would roll in its fixture for as long as the push misses the point on which it has landed.
        is_landing = self._approach.is_set_down and tool.remaining < UNCERTAINTY / 2
        lever = self._fit.guide_radius if self._may_tip() else is_landing * LANDING_SHARE * self._fit.radius
        band = tool.torque_band + lever * abs(tool.push)
        torque = past(tool.torque - twist * self._axis, band)
        if self._is_keyed:
            torque = torque + past(self._twist_about_tip(twist), tool.torque_band / 2)
        return tool.turning(torque)
