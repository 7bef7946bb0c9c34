"""Asks the planner for a plan, has the cell carry it out, and writes the result."""

from dataclasses import replace
from pathlib import Path

import rospy
from cad_assembly.msg import PlanAssemblyGoal
from cad_assembly.srv import GetRecording, LoadPlan
from std_msgs.msg import Bool

from assembly_cli.result import judge, save_result, save_unmeasured
from assembly_cli.ros.job_loading import job_of
from assembly_cli.source import check_output
from assembly_cli.terminal import progress_bar
from assembly_executive.job import Job
from assembly_executive.machine import Execution, Executive
from assembly_executive.ros import EMULATOR_LOAD_SERVICE, LOAD_SERVICE, RosStation, call, request_plan
from assembly_sim.recording import Recording
from cad_assembly_planner.cell import DEFAULT_CELL
from cad_assembly_planner.plan_reader import load_plan, load_plan_archive
from cad_assembly_planner.plan_writer import plan_archive, save_plan
from cad_assembly_planner.progress import Progress
from etasl_py_controller.ros.nodes import optional_text, parameter, run_node, user_path

ROBOTS = ("simulated", "emulated", "real")


def main() -> None:
    run_node("executive", _run)


def _run() -> bool:
    folder, robot = (
        user_path(parameter("~output", "out").text()),
        parameter("~robot", ROBOTS[0]).choice("robot", ROBOTS),
    )
    check_output(folder)
    finished = rospy.Publisher("~ok", Bool, queue_size=1, latch=True)
    with progress_bar() as progress:
        archive = _plan(progress)
        plan = load_plan_archive(archive)
        job = job_of(plan)
        save_plan(plan, folder)
        for note in plan.notes:
            rospy.loginfo("%s", note)
        for service in (LOAD_SERVICE, EMULATOR_LOAD_SERVICE) if robot == "emulated" else (LOAD_SERVICE,):
            call(service, LoadPlan, archive)
        execution = Executive(job, RosStation(), progress).run()
        ok, summary = (
            save_unmeasured(job, execution, folder) if robot == "real" else _judge(job, execution, folder, progress)
        )
    (rospy.loginfo if ok else rospy.logerr)("%s", summary)
    finished.publish(ok)
    if parameter("~stay", False).flag():
        rospy.spin()
    return ok


def _plan(progress: Progress) -> bytes:
    source = parameter("~assembly").text()
    if source.lower().endswith(".json"):
        plan = load_plan(user_path(source))
        return plan_archive(replace(plan, robots=None if _by_feel() else plan.with_robots))
    units, up, cell = (optional_text(f"~{name}") or "" for name in ("units", "up", "cell"))
    cell = "" if _by_feel() else cell or DEFAULT_CELL
    return request_plan(PlanAssemblyGoal(source, units, up, cell, parameter("~allow_outside", False).flag()), progress)


def _by_feel() -> bool:
    return parameter("~force_guided", False).flag()


def _judge(job: Job, execution: Execution, folder: Path, progress: Progress) -> tuple[bool, str]:
    measured = call("cell/get_recording", GetRecording)
    result = judge(job, execution, measured.sim, Recording.from_bytes(measured.recording), progress)
    return result.ok, f"{result.summary} Report: {save_result(result, folder)}"
