"""Refines rival poses for one part, and keeps those that the image bears out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from assembly_base.transforms import Array, pose
from assembly_perception.comparison import Comparison, Rays
from assembly_perception.depth_image import LEAST_POINTS
from assembly_perception.likelihood import log_odds
from assembly_perception.poses.registration import Fit, RestingRegistration
from assembly_perception.sighting import Match
from assembly_perception.template import Template

ACCURACY = (1e-3, math.radians(1))  # a match that may be further off than this is not used
CONFIDENCE = 2.0  # standard deviations that must fit within that
ROUGH_POINTS, FINE_POINTS = 100, 800
MAX_RETRIED, MAX_FINALISTS, MAX_REFINED, MAX_TILTED = 2, 24, 4, 8
GLANCE_CONTRADICTIONS, GLANCE_SUPPORT = 0.06, 0.9  # of a pose's own support, and of the best pose's
WORTH_FITTING = 0.7  # of the best pose's net support, for a pose that is not yet refined
SLIDES = np.linspace(-0.2, 0.2, 17)  # of a part's radius
HOPELESS = 0.3  # contradictions over support, from which no pose that differs only in detail will fit either
MAX_CONTRADICTIONS = 0.01  # of the points that support a match
LEAST_VISIBLE = 0.2  # of the rays that would meet the part
RIVAL_MARGIN = 4  # points by which the best match must beat another one
DECISIVE, OVERWHELMING = 10.0, 150.0  # natural logarithms of the odds that rule out a refined pose, and a rough one


@dataclass(frozen=True, eq=False)
class _Glance:
    template: Template
    fit: Fit
    support: int
    contradictions: int


@dataclass(frozen=True, eq=False)
class Hypothesis:
    template: Template
    fit: Fit
    seen: Comparison
    is_refined: bool = False

    @property
    def match(self) -> Match:
        return Match(self.template.shape, self.fit.pose)

    @property
    def is_plausible(self) -> bool:
        seen = self.seen
        is_visible = seen.support >= max(LEAST_POINTS, LEAST_VISIBLE * (seen.on | seen.hidden).sum())
        return bool(is_visible and seen.contradictions <= MAX_CONTRADICTIONS * seen.support)

    def rank(self) -> tuple[bool, int, int]:
        return not self.is_plausible, self.seen.misfit, -self.seen.support


class Contest:
    """Tests poses against one window. Each round costs more than the one before it, and has fewer poses left."""

    def __init__(self, rays: Rays, templates: Sequence[Template]) -> None:
        self.rays, self._registration, self._templates = rays, RestingRegistration(rays), templates
        self._glanced: list[_Glance] = []

    def plausible(self, starts: Sequence[tuple[Template, Array]]) -> list[Hypothesis]:
        """Returns the hypotheses that the image bears out, the best first."""
        for template, start in starts:
            self._glance(template, start)
        for stalled in sorted(self._glanced, key=lambda each: each.contradictions - each.support)[:MAX_RETRIED]:
            if MAX_CONTRADICTIONS * stalled.support < stalled.contradictions < HOPELESS * stalled.support:
                self._slide(stalled.template, stalled.fit.pose)
        self._add_look_alikes()
        hypotheses = sorted((self._tested(each.template, each.fit) for each in self._finalists()), key=Hypothesis.rank)
        for best in hypotheses[:1]:
            for start, points in self._registration.turned_to_explain(best.template, best.fit.pose, best.seen.flaws):
                fit = self._registration.fit(best.template, start, FINE_POINTS, points)
                hypotheses = sorted([*hypotheses, self._tested(best.template, fit)], key=Hypothesis.rank)
        hypotheses[:1] = map(self._refined, hypotheses[:1])
        # A pose that trails a little may only be rough.
        trailing = [each for each in hypotheses if each.seen.misfit - hypotheses[0].seen.misfit >= RIVAL_MARGIN]
        for each in trailing[:MAX_REFINED]:
            if each.seen.misfit - hypotheses[0].seen.misfit < RIVAL_MARGIN + 2 * MAX_CONTRADICTIONS * each.seen.support:
                hypotheses[hypotheses.index(each)] = self._refined(each)
        plausible = [each for each in hypotheses if each.is_plausible] or self._tilted()
        return sorted(plausible, key=Hypothesis.rank)

    def unbeaten(self, plausible: Sequence[Hypothesis]) -> list[Hypothesis]:
        """Returns the likeliest hypothesis, followed by each other pose or shape that the image does not rule out."""
        first = plausible[0].seen
        # If even the best has flaws, the true pose may not have been tried, and small leads prove nothing.
        limit = first.misfit + RIVAL_MARGIN + 2 * (flaws := first.flaws.sum())
        tied = [e for e in plausible if e.seen.misfit < limit and (e.seen.on & first.on).sum() > first.support / 2]
        best = tied[0]
        for other in tied[1:]:
            best = self._refined(other) if self._odds(other, best) > DECISIVE / 2 else best
        kept = [best]
        for other in tied:
            if any(is_same(other.match, each.match) for each in kept):
                continue
            odds = self._odds(best, other) if flaws <= RIVAL_MARGIN else 0.0
            if DECISIVE < odds < OVERWHELMING:  # it may only be rough
                odds = self._odds(best, other := self._refined(other))
            if odds <= DECISIVE and not is_same(other.match, best.match):
                kept.append(other)
        return kept

    def _odds(self, a: Hypothesis, b: Hypothesis) -> float:
        return log_odds(self.rays, (a.match, b.match), (a.seen.ranges, b.seen.ranges))

    def _tilted(self) -> list[Hypothesis]:
        """A part may rest on a chip, or between two facets of a curved side. All near rivals must get this chance."""
        most, found = max(each.support for each in self._glanced), []
        rivals = [each for each in self._glanced if each.support >= most / 2]
        for each in rivals if len(rivals) <= MAX_TILTED else ():
            start = self._registration.tilted(each.template, each.fit.pose)
            found.append(self._tested(each.template, self._registration.fit(each.template, start, FINE_POINTS)))
        found = sorted(filter(_is_flawless, found), key=Hypothesis.rank)
        for best in found[:1]:
            laid = [(t, at) for t in self._templates for at in t.laid_over(best.template, best.fit.pose)]
            laid += [(other, at @ offset) for template, at in laid for other, offset in template.look_alikes]
            least = WORTH_FITTING * self._net_support(best.template, best.fit.pose)
            for template, at in [each for each in laid if self._net_support(*each) > least][:MAX_FINALISTS]:
                found.append(self._tested(template, self._registration.fit(template, at, FINE_POINTS, is_close=True)))
        return list(filter(_is_flawless, found))

    def _add_look_alikes(self) -> None:
        """The search leaves out poses that differ from another only in detail, which must not then win unopposed."""
        leader = max(self._glanced, key=lambda each: each.support - 2 * each.contradictions)
        least = WORTH_FITTING * (leader.support - leader.contradictions)
        if leader.contradictions < HOPELESS * leader.support:
            laid = [(t, at) for t in self._templates for at in t.laid_over(leader.template, leader.fit.pose)]
            for template, start in laid:
                self._glance(template, start, least)
            for good in [each for each in self._glanced if each.support - each.contradictions > least]:
                for template, offset in good.template.look_alikes:
                    self._glance(template, good.fit.pose @ offset, least, is_close=True)

    def _slide(self, template: Template, at: Array) -> None:
        """A long part may stall some way along its length, since only its ends pull it there."""
        starts = [at @ pose(shift * template.radius * template.length_axis) for shift in SLIDES]
        self._glance(template, max(starts, key=lambda start: self._net_support(template, start)))

    def _glance(self, template: Template, start: Array, least: float | None = None, is_close: bool = False) -> None:
        """Fits a pose roughly, unless it is known already, or its net support is not above the `least`."""
        if self._is_new(template, start) and (least is None or self._net_support(template, start) > least):
            fit = self._registration.fit(template, start, ROUGH_POINTS, is_close=is_close)
            if self._is_new(template, fit.pose):
                self._glanced.append(_Glance(template, fit, *self.rays.glance(template.shape, fit.pose)))

    def _net_support(self, template: Template, at: Array) -> int:
        support, contradictions = self.rays.glance(template.shape, at)
        return support - contradictions

    def _is_new(self, template: Template, at: Array) -> bool:
        known = (Match(template.shape, each.fit.pose) for each in self._glanced if each.template is template)
        return not any(is_same(Match(template.shape, at), other) for other in known)

    def _finalists(self) -> list[_Glance]:
        fitting = [each for each in self._glanced if each.contradictions <= GLANCE_CONTRADICTIONS * each.support]
        fitting.sort(key=lambda each: each.contradictions - each.support)
        return [each for each in fitting if each.support >= GLANCE_SUPPORT * fitting[0].support][:MAX_FINALISTS]

    def _tested(self, template: Template, fit: Fit) -> Hypothesis:
        return Hypothesis(template, fit, self.rays.compare(template.shape, fit.pose))

    def _refined(self, rough: Hypothesis) -> Hypothesis:
        if rough.is_refined:
            return rough
        fit = self._registration.fit(rough.template, rough.fit.pose, FINE_POINTS, is_close=True)
        if not is_accurate(fit) and rough.seen.support > FINE_POINTS:
            fit = self._registration.fit(rough.template, fit.pose, 6 * FINE_POINTS, is_close=True)
        finer = self._tested(rough.template, fit)
        return replace(finer if finer.seen.misfit <= rough.seen.misfit + RIVAL_MARGIN else rough, is_refined=True)


def _is_flawless(hypothesis: Hypothesis) -> bool:
    return hypothesis.is_plausible and bool(hypothesis.seen.flaws.sum() <= RIVAL_MARGIN)


def is_accurate(fit: Fit) -> bool:
    return CONFIDENCE * fit.shift < ACCURACY[0] and CONFIDENCE * fit.turn < ACCURACY[1]


def is_same(a: Match, b: Match) -> bool:
    is_near = a.shape is b.shape and math.dist(a.pose[:3, 3], b.pose[:3, 3]) < ACCURACY[0]
    return is_near and bool(np.less(a.shape.difference(a.pose, b.pose), ACCURACY).all())
