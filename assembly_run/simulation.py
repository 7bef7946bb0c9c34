"""A job on a simulated cell, in lockstep."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from assembly_base.files import write_atomically
from assembly_base.progress import Progress, silent
from assembly_base.transforms import Array
from assembly_executive.job import Job
from assembly_executive.journal import Execution, Journal
from assembly_executive.machine import Executive, Recorder
from assembly_executive.station import LockstepStation
from assembly_executive.supervisor import Supervisor
from assembly_report.result import Result, judge
from assembly_run.contact import believed_after
from assembly_sim.checkpoints import Checkpoints
from assembly_sim.simulated_cell import SimulatedCell
from cad_assembly_planner.model.assembly import Unit
from etasl_py_controller.control.hardware import Hardware
from kuka_rsi_hw.emulator import EmulatorSettings
from kuka_rsi_hw.hardware import axis_limits
from kuka_rsi_hw.lockstep import emulated_robot
from kuka_rsi_hw.settings import KROSHU, Settings

WORLDS_FOLDER = "journal"


def run_job(
    job: Job,
    cell: SimulatedCell,
    believed: Mapping[str, Array] | None = None,
    progress: Progress = silent,
    supervisor: Supervisor | None = None,
    execution: Execution | None = None,
    record: Recorder = lambda *_: None,
) -> Result:
    """With `believed` poses of the parts, the executive works from those and does not see the simulator's."""
    with closing(cell.physics), arms_of(cell) as arms:
        loads: dict[str, Unit] = {}
        if believed and execution and job.plan and job.plan.robots:
            believed, loads = believed_after(job.plan, execution, believed, cell)
        station = LockstepStation(job, arms, cell, believed, cell.seconds)
        for arm, load in loads.items():
            station.push(arm, load)
        execution = Executive(job, station, progress, supervisor, execution, record).run()
    return judge(job, execution, cell.physics.name, cell.finish_recording(), progress)


def journalling(journal: Journal, folder: Path, cell: SimulatedCell) -> Recorder:
    """After each skill, the simulator's state is written first, and then the journal that names it."""
    checkpoints = Checkpoints(cell, cell.recording.marks() if journal.worlds else None)

    def record(execution: Execution, is_at_rest: bool) -> None:
        if is_at_rest:
            name = f"{WORLDS_FOLDER}/{len(execution.finished)}.npz"
            write_atomically(folder / name, checkpoints.take())
            journal.worlds.append(name)
            journal.save(folder)

    return record


@contextmanager
def arms_of(simulated: SimulatedCell) -> Iterator[Hardware]:
    if simulated.cell.driver != "rsi":
        yield simulated
        return
    # kroshu's files let an axis go 180 degrees from the start, where kuka_experimental's allow 90.
    settings = Settings(axis_limits(simulated.cell.limits, simulated.joints))
    with emulated_robot(settings, simulated, EmulatorSettings(KROSHU)) as (hardware, _):
        yield hardware
