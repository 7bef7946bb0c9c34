import json

from lxml import html

from assembly_executive.failures import Cause
from assembly_executive.journal import Execution
from assembly_executive.plan_job import plan_job
from assembly_judge.outcome import absolute_outcomes
from assembly_report.page.preview import robot_preview
from assembly_report.page.render import run_page
from assembly_report.result import Result
from assembly_report.trials import Attempt, Trial, Trials
from cad_assembly_planner.tooling.seats import seats


def test_the_report_opens_with_the_weak_steps_and_each_points_at_its_part(hinge_plan):
    job, (recording, finished) = plan_job(hinge_plan), robot_preview(hinge_plan)
    outcomes = absolute_outcomes(job.assembly, {name: part.pose for name, part in job.assembly.parts.items()})
    result = Result(job, Execution(finished=finished), "mujoco", recording, outcomes, [])
    skills = hinge_plan.robots.skills
    steps = {index: Attempt(Cause.JAMMED if skills[index].part == "pin" else None, 5.0) for index in seats(hinge_plan)}
    trials = Trials(hinge_plan, 1e-3, 0.0, (Trial(0, False, False, 1.0, 5.0, "", steps),))
    page = html.fromstring(run_page(result, None, trials))
    (button,) = page.xpath("//*[@id='weak']//button")
    assert " ".join(button.text_content().split()).startswith("pin went in 0 of 1 times, with up to 5 N: it jammed on")
    assert json.loads(page.get_element_by_id("scene").text)["choices"][int(button.get("data-choice"))] == ["pin"]
