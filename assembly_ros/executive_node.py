"""Asks the planner for a plan, has the cell carry it out, and writes the result."""

from functools import partial
from pathlib import Path

import rospy
from cad_assembly.msg import PlanAssemblyGoal
from cad_assembly.srv import GetRecording, LoadPlan
from std_msgs.msg import Bool, String

from assembly_base.errors import InputError
from assembly_base.progress import Progress
from assembly_executive.job import Job
from assembly_executive.journal import Execution, Journal
from assembly_executive.machine import Executive
from assembly_executive.ros.calls import (
    EMULATOR_LOAD_SERVICE,
    LOAD_SERVICE,
    RemoteStandIn,
    call,
    request_plan,
)
from assembly_executive.ros.introspection import Introspection
from assembly_executive.ros.station import RosStation
from assembly_executive.supervisor import COMMANDS, Supervisor
from assembly_report.instructions.operator_steps import with_operator_pictures
from assembly_report.result import judge
from assembly_report.run_files import clear_result, save_result, save_unmeasured
from assembly_ros.job_loading import job_of
from assembly_ros.planner_node import cell_source
from assembly_run.acceptance import assumption_lines, confirm_assumptions
from assembly_run.first_format import has_first_format
from assembly_run.paths import check_output, is_plan
from assembly_run.remote_control import controlled
from assembly_run.terminal import progress_bar
from assembly_sim.contact.collision.mesh_collider import can_be_built
from assembly_sim.recording import Recording
from cad_assembly_planner.exports.plan_file import plan_archive, save_plan
from cad_assembly_planner.force_guided import force_guided_plan, with_guidance
from cad_assembly_planner.model.plan import PLAN_FILE, Plan
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers.own_formats.cell_file import DEFAULT_CELL, load_cell
from cad_assembly_planner.readers.own_formats.plan_file import load_plan, load_plan_archive
from etasl_py_controller.ros.nodes import optional_text, parameter, run_node, serve_trigger, user_path

ROBOTS = ("simulated", "emulated", "real")


def main() -> None:
    run_node("executive", _run)


def _run() -> bool:
    folder = user_path(parameter("~output", "out").text())
    robot = parameter("~robot", ROBOTS[0]).choice("robot", ROBOTS)
    check_output(folder)
    finished = rospy.Publisher("~ok", Bool, queue_size=1, latch=True)
    supervisor = _supervisor(robot)
    with controlled(folder, supervisor), progress_bar() as progress:
        job, journal = _resumed(folder) if parameter("~resume", False).flag() else _started(folder, robot, progress)
        job = with_operator_pictures(job, folder)
        station, stand_in = RosStation(bool(job.cell.tools)), None if robot == "real" else RemoteStandIn()
        executive = Executive(
            job, station, progress, supervisor, journal.execution, lambda *_: journal.save(folder), stand_in
        )
        Introspection(executive.machine)
        if robot == "real":
            confirm_assumptions(job, station, supervisor, journal.execution)
        execution = executive.run()
        ok, summary = (
            save_unmeasured(job, execution, folder) if robot == "real" else _judge(job, execution, folder, progress)
        )
    (rospy.loginfo if ok else rospy.logerr)("%s", summary)
    finished.publish(ok)
    if parameter("~stay", False).flag():
        rospy.spin()
    return ok


def _supervisor(robot: str) -> Supervisor:
    """Creates the supervisor and its services. On a real robot, the operator is never simulated."""
    simulated_operator = (
        robot != "real" and parameter("~operator", "simulated").choice("operator", ("simulated", "ask")) != "ask"
    )
    supervisor = Supervisor(partial(rospy.logwarn, "%s"), simulated_operator, parameter("~step_by_step", False).flag())
    states, last = rospy.Publisher("~state", String, queue_size=10, latch=True), [""]

    def publish() -> None:
        if rospy.is_shutdown():
            raise rospy.ROSInterruptException
        if supervisor.state != last[0]:
            last[0] = supervisor.state
            states.publish(last[0])

    supervisor.listeners.append(publish)
    for command in COMMANDS:
        serve_trigger(f"~{command}", partial(supervisor.command, command))
    return supervisor


def _started(folder: Path, robot: str, progress: Progress) -> tuple[Job, Journal]:
    plan = load_plan_archive(archive := plan_archive(_plan(progress)))
    job = job_of(plan)
    clear_result(folder)
    journal = Journal.begin(save_plan(plan, folder), "ros")
    for note in (*plan.notes, *(assumption_lines(plan.assumptions) if robot != "real" else ())):
        rospy.loginfo("%s", note)
    for service in (LOAD_SERVICE, EMULATOR_LOAD_SERVICE) if robot == "emulated" else (LOAD_SERVICE,):
        call(service, LoadPlan, archive, False)
    return job, journal


def _resumed(folder: Path) -> tuple[Job, Journal]:
    journal, plan = Journal.resume(folder, "ros"), load_plan(folder / PLAN_FILE)
    call(LOAD_SERVICE, LoadPlan, plan_archive(plan), True)
    return job_of(plan), journal


def _plan(progress: Progress) -> Plan:
    """A force-guided job's motions are planned here, since the planner node knows nothing of such jobs."""
    source, is_force_guided = parameter("~assembly").text(), parameter("~force_guided", False).flag()
    units, up, cell = (optional_text(f"~{name}") or "" for name in ("units", "up", "cell"))
    if is_plan(user_path(source)):
        plan = load_plan(user_path(source))
    else:
        allow_outside, time_limit = parameter("~allow_outside", False).flag(), parameter("~time_limit", 0).number()
        planned_cell = "" if is_force_guided else cell or DEFAULT_CELL
        goal = PlanAssemblyGoal(source, units, up, planned_cell, allow_outside, time_limit)
        plan = load_plan_archive(request_plan(goal, progress))
    if is_force_guided:
        return force_guided_plan(plan, load_cell(cell_source(cell or "kr6")), partial(make_plan, progress=progress))
    return with_guidance(plan, _has_contact(user_path(source)))


def _has_contact(source: Path) -> bool:
    """As for `run`, contact is the default in MuJoCo, but not for a plan of format 1 or with no compiler."""
    physics = optional_text("~physics") and parameter("~physics").choice("physics", ("contact", "welded"))
    is_mujoco = optional_text("~sim") == "mujoco"
    if physics == "contact" and not is_mujoco:
        raise InputError("physics:=contact needs MuJoCo's contact model. Drop it, or give sim:=mujoco.")
    if physics or not is_mujoco:
        return physics == "contact"
    return not (is_plan(source) and has_first_format(source)) and can_be_built()


def _judge(job: Job, execution: Execution, folder: Path, progress: Progress) -> tuple[bool, str]:
    measured, recording = call("cell/get_recording", GetRecording), Recording()
    recording.extend(measured.recording)
    result = judge(job, execution, measured.sim, recording, progress)
    return result.ok, f"{result.summary} Report: {save_result(result, folder)}"
