"""Sums up repeated runs: each step's success rate and peak force, and what would help a weak step."""

import math
from collections import Counter
from dataclasses import asdict, dataclass
from functools import cached_property

from assembly_executive.skills.insertion_strategy import FAILURES
from assembly_report.result import Result
from assembly_report.verdict import counted
from cad_assembly_planner.fixtures.seats import seats
from cad_assembly_planner.fixtures.welds import welded_skills
from cad_assembly_planner.geometry.fit import Fit
from cad_assembly_planner.model.plan import Plan

VERSION = 1
TRIALS_FILE = "trials.json"
WEAK_RATE, HIGH_FORCE = 0.9, 30.0  # a step is weak below this success rate, or above these newtons
UNSEATED = "it was not in its seat at the end"


@dataclass(frozen=True)
class Trial:
    """`steps` has each step that was reached, by its seating skill's index: why it failed, and its peak force."""

    seed: int
    ok: bool
    succeeded: bool
    seconds: float
    peak_force: float | None
    summary: str
    steps: dict[int, tuple[str, float]]


@dataclass(frozen=True)
class StepRate:
    """`advice` is empty unless the step is weak."""

    part: str
    reached: int
    succeeded: int
    peak_force: float
    is_welded: bool
    cause: str
    advice: str


def trial_of(result: Result, seed: int) -> Trial:
    """A step runs from the end of the one before it to the end of its seating skill. The last includes the rest."""
    plan, done, failure = result.job.plan, result.execution.finished, result.execution.failure
    assert plan is not None
    skills, steps, start = plan.with_robots.skills, {}, 0.0
    for index in seats(plan):
        is_last = index == max(seats(plan))
        has_failed = bool(failure) and (index >= len(done) or is_last)
        end = math.inf if has_failed or is_last else done[index].end
        force = max((force for time, force in result.recording.forces if start < time <= end), default=0.0)
        is_unseated = not failure and any(name in result.misplaced for name in skills[index].load)
        hit = next((str(each) for each in result.collisions if start < each.seconds <= end), "")
        cause = (failure or "").partition("': ")[2].rstrip(".") if has_failed else UNSEATED * is_unseated or hit
        steps[index], start = (cause, force), end
        if has_failed:
            break
    succeeded = result.ok and all(skill.arm for skill in skills)
    return Trial(seed, result.ok, succeeded, result.seconds, result.peak_force, result.summary, steps)


@dataclass(frozen=True, eq=False)
class Trials:
    """The parts lay up to `distance` metres and `angle` radians from where the robots believed them to be."""

    plan: Plan
    distance: float
    angle: float
    runs: tuple[Trial, ...]
    has_camera: bool = False

    @property
    def succeeded(self) -> int:
        return sum(trial.succeeded for trial in self.runs)

    @property
    def summary(self) -> str:
        errors = f"with pose errors of up to {self.distance * 1000:g} mm and {math.degrees(self.angle):g}°"
        if self.has_camera:
            errors = "from loose parts that the camera found" + f", {errors}" * bool(self.distance or self.angle)
        manual = " A trial with an operator step does not count." * any(t.ok and not t.succeeded for t in self.runs)
        return f"{self.succeeded} of {counted(len(self.runs), 'trial')} succeeded, {errors}.{manual}"

    @cached_property
    def steps(self) -> list[StepRate]:
        rates = []
        for index, seat in seats(self.plan).items():
            if not (skill := self.plan.with_robots.skills[index]).arm:
                continue
            tries = [trial.steps[index] for trial in self.runs if index in trial.steps]
            causes, force = Counter(cause for cause, _ in tries if cause), max((f for _, f in tries), default=0.0)
            good, cause = len(tries) - causes.total(), next(iter(dict(causes.most_common(1))), "")
            is_weak = good < WEAK_RATE * len(tries) or force > HIGH_FORCE
            advice = _advice(cause, seat.fit, self.distance) if is_weak else ""
            cause = cause or (f"the force passed {HIGH_FORCE:g} N" if is_weak else "")
            rates.append(
                StepRate(skill.part, len(tries), good, force, index in welded_skills(self.plan), cause, advice)
            )
        return rates

    def to_json(self) -> dict[str, object]:
        return {
            "version": VERSION,
            "trials": len(self.runs),
            "succeeded": self.succeeded,
            "camera": self.has_camera,
            "error": {"mm": self.distance * 1000, "degrees": round(math.degrees(self.angle), 9)},
            "steps": list(map(asdict, self.steps)),
            "runs": [{key: value for key, value in vars(trial).items() if key != "steps"} for trial in self.runs],
        }


def _advice(cause: str, fit: Fit, distance: float) -> str:
    chamfer = f"a chamfer of {max(2 * distance * 1000, 0.5):g} mm"
    clearance = (
        f"more clearance than its {fit.clearance * 1000:.2f} mm" if math.isfinite(fit.clearance) else "clearance"
    )
    if cause == FAILURES["missed"]:
        return f"Give the mouth or the part {chamfer}, or {clearance}."
    if cause == FAILURES["jammed"]:
        return f"Give it {clearance}, or {chamfer}. If it passes through several parts, a fixture must line them up."
    if cause == UNSEATED and len(fit.guided_axes) < 2:
        return "Its seat does not locate it in every direction. Add a pin, a rim or a fixture that does."
    if cause == UNSEATED and math.isinf(fit.stop_gap):
        return "Nothing stops it at its seat. Add a shoulder or a fixture that does."
    if cause in (UNSEATED, FAILURES["unstopped"]):
        return "It, or the part under it, moves away. Hold them in a fixture, or make the fit deeper."
    if "gripper" in cause or "grasp" in cause:
        return "Give it two parallel faces to be gripped by, close to its centre of mass."
    return "Leave more room around it for the gripper, or calibrate the cell more closely."
