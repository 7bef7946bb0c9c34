"""The control step: against Pink and mink, on the two-arm cell, and across a switch."""

from itertools import product
from time import perf_counter

import numpy as np

from assembly_base.packages import shipped
from assembly_base.robot import Robot
from assembly_base.transforms import Array, pose, pose_difference
from benchmarks.counterparts.rivals import TOOL, Bounds, Step, mink_step, our_step, pink_step, pose_task
from benchmarks.harness.table import Table
from cad_assembly_planner.readers.own_formats.cell_file import load_cell
from etasl_py_controller import Controller, Frame, HalfSpace, Obstacle, Scalar, Task, equal, keep_apart, load_urdf
from etasl_py_controller.control.hardware import DEFAULT_PERIOD
from etasl_py_controller.robot_model.kinematics import PoseFunction

HOME = np.array([0, -1.57, 1.57, -1.57, -1.57, 0])
GOALS, STEPS_PER_GOAL = 30, 500
RETURN_GOALS = 3  # untimed, in which every controller must come back to the start
RUNS = 3
CASES = (  # with the least ratio of the others' mean step to ours
    ("6-joint pose task, a new goal every 2 s", Bounds(), 25),
    ("The same, with joints limited to 0.3 rad/s", Bounds(speed=0.3), 10),
    ("The same, with each goal 5 cm under a floor", Bounds(floor=0.3), 10),
)
SWITCHES = 1000
INACTIVE_GROUPS = 200
LINKS = ("upper_arm_link", "forearm_link", "wrist_2_link", "gripper")


def main() -> bool:
    robot, table = load_urdf(shipped("urdf/ur5.urdf.xacro")), Table("Control step")
    for case in CASES:
        _against_rivals(robot, table, *case)
    _two_arms(table)
    _switching(robot, table)
    return table.all_met


def _microseconds(times: Array) -> str:
    return f"{times.mean() * 1e6:.1f} / {np.median(times) * 1e6:.1f} / {np.percentile(times, 99) * 1e6:.1f} us"


def _drive(steps: list[Step], controllers: list[Controller], start: Array, targets: list[Array]) -> tuple[Array, Array]:
    """Returns each step's seconds and joint positions. Each controller drives a robot of its own, and they take turns.

    A step's time is the least of several identical runs, since one interruption would outweigh a thousand steps.
    """
    times = np.zeros((RUNS, len(steps), len(targets), STEPS_PER_GOAL))
    visited = np.zeros((*times.shape[1:], len(start)))
    for run in times:
        robots = np.tile(start, (len(steps), 1))
        for controller in controllers:
            controller.start()
        for (goal, target), (index, step) in product(enumerate(targets), enumerate(steps)):
            positions = robots[index]
            for cycle in range(STEPS_PER_GOAL):
                before = perf_counter()
                velocities = step(positions, target)
                run[index, goal, cycle] = perf_counter() - before
                positions += DEFAULT_PERIOD * velocities
                visited[index, goal, cycle] = positions
    return times.min(axis=0).reshape(len(steps), -1), visited.reshape(len(steps), -1, len(start))


def _against_rivals(robot: Robot, table: Table, title: str, bounds: Bounds, least_ratio: int) -> None:
    tool = PoseFunction(robot, robot.driven_joints, [(TOOL, pose())])
    targets = [tool(goal)[0] for goal in HOME + np.random.default_rng(0).uniform(-0.6, 0.6, (GOALS, 6))]
    if bounds.floor is not None:
        for target in targets:
            target[2, 3] = bounds.floor - 0.05
    ours = {name: Controller(pose_task(robot, bounds), native=name == "ours") for name in ("ours", "ours, interpreted")}
    steps = {name: our_step(controller) for name, controller in ours.items()}
    steps |= {"Pink": pink_step(robot, bounds), "mink": mink_step(robot, bounds)}
    times, visited = _drive(
        list(steps.values()), list(ours.values()), HOME, [*targets, *[tool(HOME)[0]] * RETURN_GOALS]
    )
    times, timed = times[:, : GOALS * STEPS_PER_GOAL], visited[:, : GOALS * STEPS_PER_GOAL]
    table.row(title, "mean / median / p99")
    for name, seconds, path, end in zip(steps, times, timed, visited[:, -1], strict=True):
        miss, (share, is_kept) = pose_difference(tool(end)[0], tool(HOME)[0])[0], _binding(bounds, path, tool)
        found = f"ends {miss * 1000:.2f} mm from its goal" + f", at the bound in {share:.0%}" * (bounds != Bounds())
        table.row(f"  {name}", _microseconds(seconds), found, miss < 2e-3 and is_kept and share > 0.5)
    for name, seconds in zip(list(steps)[2:], times[2:], strict=True):
        native, interpreted = seconds.mean() / times[:2].mean(axis=1)
        table.row(f"  {name}'s mean over ours", f"{native:.1f}", f"{least_ratio} or more", native >= least_ratio)
        table.row("    interpreted", f"{interpreted:.1f}")


def _binding(bounds: Bounds, path: Array, tool: PoseFunction) -> tuple[float, bool]:
    """Returns the share of the steps in which the bound holds the robot back, and whether it was always kept."""
    if bounds.floor is not None:
        heights = np.array([tool(positions)[0, 2, 3] for positions in path]) - bounds.floor
        return float(np.mean(heights < 1e-3)), bool(heights.min() > -1e-3)
    if bounds.speed is not None:
        shares = np.abs(np.diff(path, axis=0)).max(axis=1) / DEFAULT_PERIOD / bounds.speed
        return float(np.mean(shares > 0.999)), bool(shares.max() < 1.01)
    return 1.0, True


def _cell_controller(inactive_groups: int) -> Controller:
    """The arms reach past each other, so that the collision constraints bind."""
    cell = load_cell("dual_ur5")
    task = Task(cell.robot, cell.arm_joints, cell.limits)
    left, right = ([f"{side}_{link}" for link in LINKS] for side in ("left", "right"))
    target = task.input("target", Frame)
    task.add(equal(task.frame("left_tcp"), target))
    task.add(equal(task.frame("right_tcp"), Frame(np.diag([-1.0, -1, 1, 1])) @ target))
    keep_apart(task, left, right, 0.02)
    keep_apart(task, left[1:] + right[1:], [Obstacle("table", HalfSpace(), pose())], 0.02)
    for number in range(inactive_groups):
        with task.group(f"spare_{number}"):
            relation = equal(task.frame("left_tcp"), pose((0.001 * number, 0.3, 0.3)))
            task.add(relation)
            task.monitor("arrived", relation.error(), below=1e-4)
    return Controller(task, native=True)


def _two_arms(table: Table) -> None:
    controllers = [_cell_controller(0), _cell_controller(INACTIVE_GROUPS)]
    places = np.random.default_rng(1).uniform((-0.15, -0.05, 0.05), (0.15, 0.3, 0.3), (GOALS, 3))
    targets = [pose(place, np.diag([-1.0, 1, -1])) for place in places]
    (plain, laden), _ = _drive(
        [our_step(c) for c in controllers], controllers, load_cell("dual_ur5").home[:12], targets
    )
    rows, running = len(controllers[0].problem().rows), not any(c.fault for c in controllers)
    met = running and np.percentile(plain, 99) < 5e-4
    table.row(f"Two arms, {rows} collision constraints", _microseconds(plain), "p99 under 500 us, no fault", met)
    table.row(f"  with {INACTIVE_GROUPS} inactive groups", _microseconds(laden))
    ratio = np.median(laden) / np.median(plain)
    table.row("  slow-down", f"{ratio:.2f}", "1.05 or less", ratio <= 1.05)


def _switching(robot: Robot, table: Table) -> None:
    """Two groups pull the tool opposite ways. With no acceleration limit, a switch shows as a reversal."""
    task = pose_task(robot, Bounds(), acceleration=1e6)
    task.groups["global"].constraints.clear()
    here = PoseFunction(robot, robot.driven_joints, [(TOOL, pose())])(HOME)[0]
    signal = task.input("signal", Scalar)
    for name, other, side in (("up", "down", 1), ("down", "up", -1)):
        with task.group(name, active=side > 0):
            task.add(equal(task.frame(TOOL), pose((0, 0, 0.05 * side)) @ here))
            task.monitor("turn", side * signal, above=0.5, switch=f"-{name} +{other}")
    controller = Controller(task, native=True)

    def timed_step(command: str | None = None) -> tuple[float, float]:
        before = perf_counter()
        if command:
            controller.activate(command)
        controller.set_input("target", here)
        velocities = controller.step(HOME)
        return perf_counter() - before, float(velocities[1])

    for way in ("monitor", "service"):
        plain, extra, prompt = [], [], 0
        for number in range(SWITCHES):
            side, rested = (1, -1)[number % 2], [timed_step() for _ in range(5)]
            plain.append(rested[-1][0])
            controller.set_input("signal", side if way == "monitor" else 0)
            fired, before = timed_step() if way == "monitor" else rested[-1]
            switched, after = timed_step(None if way == "monitor" else "-up +down" if side > 0 else "+up -down")
            prompt += before * rested[-1][1] > 0 > before * after
            extra.append(fired - plain[-1] + switched)
        cost = np.median(extra) / np.median(plain)
        table.row(f"Switch by {way}, in force in the next cycle", f"{prompt} of {SWITCHES}", "all", prompt == SWITCHES)
        table.row("  cost in steps, that cycle included", f"{cost:.1f}", "3 or less", cost <= 3)
