import pytest
from scipy.stats import binomtest

from assembly_executive.failures import Cause
from assembly_report.trials import Attempt, Trial, Trials, least_rate
from cad_assembly_planner.tooling.seats import seats


def trials_of(plan, good, bad):
    """The bad trials jam at the first step."""
    whole = {index: Attempt(None, 5.0) for index in seats(plan)}
    jammed = {min(whole): Attempt(Cause.JAMMED, 5.0)}
    runs = [Trial(seed, True, True, 1.0, 5.0, "", whole) for seed in range(good)]
    runs += [Trial(good + seed, False, False, 1.0, 5.0, "", jammed) for seed in range(bad)]
    return Trials(plan, 1e-3, 0.0, tuple(runs))


@pytest.mark.parametrize(("succeeded", "tried"), [(0, 1), (1, 1), (9, 10), (299, 300), (300, 300), (1, 10_000)])
def test_the_interval_is_the_exact_one_sided_one(succeeded, tried):
    exact = binomtest(succeeded, tried, alternative="greater").proportion_ci(0.95, "exact")
    assert least_rate(succeeded, tried) == pytest.approx(exact.low, abs=1e-9)


@pytest.mark.parametrize(
    ("good", "bad", "shown"), [(300, 0, "99%"), (298, 0, "98.9%"), (299, 1, "98.4%"), (1, 0, "5%"), (0, 3, "0%")]
)
def test_the_rate_that_is_shown_is_rounded_down(hinge_plan, good, bad, shown):
    sentence = f"With 95% confidence, the success rate is at least {shown} (exact one-sided interval)."
    assert trials_of(hinge_plan, good, bad).interval_summary == sentence


def test_a_steps_interval_counts_only_the_trials_that_reached_it(hinge_plan):
    document = trials_of(hinge_plan, 9, 1).to_json()
    assert (document["rate"], document["confidence"], document["interval"]) == (0.9, 0.95, [least_rate(9, 10), 1])
    assert (document["steps"][-1]["rate"], document["steps"][-1]["interval"]) == (1, [least_rate(9, 9), 1])
    unreached = trials_of(hinge_plan, 0, 2).to_json()["steps"][-1]
    assert (unreached["rate"], unreached["interval"]) == (None, [0, 1])
