"""Asks the planner for a plan, has the cell carry it out, and writes the result."""

import rospy
from cad_assembly.msg import PlanAssemblyGoal
from cad_assembly.srv import GetRecording, LoadPlan
from std_msgs.msg import Bool

from assembly_cli.result import judge, save_result
from assembly_cli.source import check_output
from assembly_cli.terminal import progress_bar
from assembly_executive.machine import Executive
from assembly_executive.ros import RosStation, call, request_plan
from assembly_sim.recording import Recording
from cad_assembly_planner.cell import DEFAULT_CELL
from cad_assembly_planner.plan_reader import load_plan, load_plan_archive
from cad_assembly_planner.plan_writer import plan_archive, save_plan
from cad_assembly_planner.progress import Progress
from etasl_py_controller.ros.nodes import optional_text, parameter, run_node, user_path


def main() -> None:
    run_node("executive", _run)


def _run() -> bool:
    folder = user_path(parameter("~output", "out").text())
    check_output(folder)
    finished = rospy.Publisher("~ok", Bool, queue_size=1, latch=True)
    with progress_bar() as progress:
        archive = _plan(progress)
        plan = load_plan_archive(archive)
        save_plan(plan, folder)
        for note in plan.notes:
            rospy.loginfo("%s", note)
        call("cell/load_plan", LoadPlan, archive)
        execution = Executive(plan, RosStation(), progress).run()
        measured = call("cell/get_recording", GetRecording)
        result = judge(plan, execution, measured.sim, Recording.from_bytes(measured.recording), progress)
    report = save_result(result, folder)
    (rospy.loginfo if result.ok else rospy.logerr)("%s Report: %s", result.summary, report)
    finished.publish(result.ok)
    if parameter("~stay", False).flag():
        rospy.spin()
    return result.ok


def _plan(progress: Progress) -> bytes:
    source = parameter("~assembly").text()
    if source.lower().endswith(".json"):
        return plan_archive(load_plan(user_path(source)))
    units, up, cell = (optional_text(f"~{name}") or "" for name in ("units", "up", "cell"))
    goal = PlanAssemblyGoal(source, units, up, cell or DEFAULT_CELL, parameter("~allow_outside", False).flag())
    return request_plan(goal, progress)
