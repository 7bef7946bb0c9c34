"""Reads the options of `run` that choose the physics and the pose errors."""

import math
from argparse import Namespace

from assembly_base.errors import InputError
from assembly_executive.journal import Journal
from assembly_run.cluster import check_cluster
from assembly_run.first_format import has_first_format
from assembly_run.paths import is_plan
from assembly_run.terminal import say
from assembly_run.world.misplacement import PoseError
from assembly_sim.checkpoints import saved_offsets
from assembly_sim.contact.collision.mesh_collider import can_be_built
from cad_assembly_planner.model.plan import PLAN_FILE

MAX_MILLIMETRES, MAX_DEGREES, MAX_TRIALS = 10.0, 15.0, 10_000


def check_physics_options(options: Namespace) -> None:
    millimetres, degrees = options.error
    if not (0 <= millimetres <= MAX_MILLIMETRES and 0 <= degrees <= MAX_DEGREES):
        raise InputError(f"--error: give 0 to {MAX_MILLIMETRES:g} millimetres and 0 to {MAX_DEGREES:g} degrees.")
    if options.trials is not None and not 1 <= options.trials <= MAX_TRIALS:
        raise InputError(f"--trials: give a number from 1 to {MAX_TRIALS}.")
    if options.scheduler is not None and options.trials is None:
        raise InputError("--scheduler runs trials on a cluster. Add --trials N, or drop --scheduler.")
    if options.scheduler is not None and not options.scheduler.strip():
        raise InputError("--scheduler: the address is empty. Give it as tcp://HOST:PORT.")
    singles = {"--resume": options.resume, "--step": options.step, "--inject": options.inject}
    singles |= {"--kit-offset": any(options.kit_offset), "--operator ask": options.operator == "ask"}
    if options.trials and (clash := next((flag for flag, is_given in singles.items() if is_given), None)):
        raise InputError(f"{clash} is for a single run. Drop it, or drop --trials.")
    if (flag := _needs_contact(options)) and options.sim != "mujoco":
        raise InputError(f"{flag} needs MuJoCo's contact model. Drop --sim {options.sim}.")
    if flag and options.physics == "welded":
        raise InputError(f"{flag} needs contact. Drop --physics welded.")


def check_scheduler(options: Namespace) -> None:
    """Call it before planning, which may take minutes."""
    if options.scheduler and max(check_cluster(options.scheduler)) > 1:
        say("A worker runs one trial at a time. To use every core, give the workers --nworkers CORES --nthreads 1.")


def has_contact(options: Namespace, resumed: Journal | None = None) -> bool:
    """Contact is the default in MuJoCo, but not for a plan of format 1. A resumed run keeps its physics."""
    if resumed and resumed.worlds:
        had_contact = bool(len(saved_offsets(options.output / resumed.worlds[-1])))
        if options.physics not in (None, began := "contact" if had_contact else "welded"):
            raise InputError(f"{options.output}: the run began with --physics {began}. Resume it with that.")
        return had_contact
    if _needs_contact(options) or options.physics or options.sim != "mujoco":
        return _needs_contact(options) is not None
    stored = options.output / PLAN_FILE if resumed else options.input
    if is_plan(stored) and has_first_format(stored):
        return False
    if not can_be_built():
        say("Contact needs a C++ compiler, so the parts are welded in this run. Install g++ to simulate contact.")
    return can_be_built()


def pose_error(options: Namespace) -> PoseError:
    return PoseError(options.error[0] / 1000, math.radians(options.error[1]), options.seed)


def _needs_contact(options: Namespace) -> str | None:
    """Returns the first given flag that makes sense only with contact."""
    flags = {"--force-guided": options.force_guided, "--error": any(options.error), "--trials": options.trials}
    flags["--camera"] = options.camera
    flags["--physics contact"] = options.physics == "contact"
    return next((flag for flag, is_given in flags.items() if is_given), None)
