"""Runs the emulated KUKA. With a job, MuJoCo adds parts, a Robotiq gripper and a force sensor, on the real topics."""

import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np
import rospy
from cad_assembly.srv import InjectFault
from geometry_msgs.msg import WrenchStamped
from std_msgs.msg import Header, String

from assembly_base.transforms import pose, rpy_rotation
from assembly_executive.ros.calls import EMULATOR_LOAD_SERVICE, EMULATOR_PUT_SERVICE
from assembly_ros.job_loading import first_job
from assembly_sim.contact.cell import ContactCell
from assembly_sim.contact.misplacement import places_with
from assembly_sim.ros import SimulationServices
from assembly_sim.simulated_cell import SimulatedCell, simulate
from cad_assembly_planner.model.assembly import Unit
from etasl_py_controller.ros.channels import CHANNELS
from etasl_py_controller.ros.force_topics import RAW_TOPIC
from etasl_py_controller.ros.nodes import parameter, run_node, serve
from kuka_rsi_hw.emulator import Emulator, EmulatorSettings
from kuka_rsi_hw.ros import robotiq
from kuka_rsi_hw.ros.driver_node import listen_address
from kuka_rsi_hw.settings import KROSHU, KUKA_EXPERIMENTAL

DIALECTS = {"kuka_experimental": KUKA_EXPERIMENTAL, "kroshu": KROSHU}


class _Devices:
    def __init__(self, cell: SimulatedCell) -> None:
        self._cell, self._arm = cell, next(iter(cell.cell.arms.values()))
        self._command = self._obeyed = robotiq.Command()
        self._status = rospy.Publisher(robotiq.STATUS_TOPIC, robotiq.Status, queue_size=1, tcp_nodelay=True)
        self._wrenches = rospy.Publisher(RAW_TOPIC, WrenchStamped, queue_size=1, tcp_nodelay=True)
        rospy.Subscriber(robotiq.COMMAND_TOPIC, robotiq.Command, lambda command: setattr(self, "_command", command))

    def update(self) -> None:
        command, arm, stroke = self._command, self._arm, self._arm.gripper.stroke
        goal = robotiq.width_of(command.rPR, stroke)
        if command != self._obeyed and command.rACT and command.rGTO:
            self._cell.command_gripper(arm.name, goal, () if goal else self._between_pads())
        self._obeyed, stopped = command, self._cell.gripper_width(arm.name)
        state = robotiq.MOVING if stopped is None else robotiq.HOLDING if stopped > goal + 1e-3 else robotiq.ARRIVED
        counts = robotiq.counts_of(self._cell.finger_width(arm), stroke)
        self._status.publish(command.rACT, command.rGTO, robotiq.READY * command.rACT, state, 0, command.rPR, counts, 0)
        if arm.force_sensor:
            wrench = CHANNELS["Wrench"].write(self._cell.raw_wrench(arm.force_sensor))
            self._wrenches.publish(Header(0, rospy.Time.now(), arm.force_sensor), wrench)

    def _between_pads(self) -> Unit:
        """A real gripper is not told what it closes on."""
        cell, arm = self._cell, self._arm
        found = cell.attachments.between_pads(arm, cell.tool_pose(arm), cell.finger_width(arm))
        return tuple(cell.attachments.unit_of(next(iter(found)), ())) if found else ()


def _run() -> bool:
    dialect = DIALECTS[parameter("~files", "kuka_experimental").choice("set of files", DIALECTS)]
    settings = EmulatorSettings(dialect, int(parameter("~cycle", 4).choice("cycle", ("4", "12"))) / 1000)
    plant, each_cycle = _cell() if parameter("~with_job", False).flag() else (None, [])
    tripped = rospy.Publisher("~tripped", String, queue_size=1, latch=True)
    # As an operator would, start the KRL program only once the driver is up.
    rospy.wait_for_message("rsi/state", String)
    with closing(Emulator(listen_address(), plant, settings)) as emulator:
        serve("~inject", InjectFault, lambda request: emulator.inject(request.fault, request.cycles))

        def keep_going() -> bool:
            for update in each_cycle:
                update()
            return not rospy.is_shutdown()

        emulator.run(keep_going)
    if emulator.tripped and not rospy.is_shutdown():
        tripped.publish(emulator.tripped)
        rospy.logerr("The emulated robot has stopped RSI: %s", emulator.tripped)
        while plant is not None and not rospy.is_shutdown():
            plant.write(np.zeros(len(plant.joints)))
            time.sleep(plant.period)
        rospy.spin()
    return emulator.tripped is None


def _cell() -> tuple[SimulatedCell, list[Callable[[], Any]]]:
    with first_job(EMULATOR_LOAD_SERVICE) as job:
        errors = {part: e.vector(6) for part, e in parameter("~misplaced", {}).mapping((), job.start).items()}
        poses = {part: job.start[part] @ pose(e[:3], rpy_rotation(e[3:])) for part, e in errors.items()}
        if job.plan and job.is_force_guided:
            cell: SimulatedCell = ContactCell(job.plan, places_with(job.plan, poses))
        else:
            cell = simulate(job.cell, job.assembly, {**job.start, **poses}, nests=job.nests)
        services = SimulationServices(cell, job.assembly)
        services.offer_put(EMULATOR_PUT_SERVICE)
        return cell, [_Devices(cell).update, services.publish]


def main() -> None:
    run_node("emulator", _run)
