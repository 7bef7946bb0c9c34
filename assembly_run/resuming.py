"""Works out what the executive may believe when a run resumes, from the plan, its journal and the devices."""

from collections.abc import Mapping

from assembly_base.transforms import Array, invert
from assembly_executive.journal import Execution
from assembly_executive.station import LockstepStation
from cad_assembly_planner.model.plan import Plan, Skill, ToolUse


def resume_tracking(station: LockstepStation, plan: Plan, execution: Execution) -> None:
    """Each finished skill has left its load where the plan says, and an arm that holds a part has its planned grasp."""
    robots, last = plan.with_robots, dict[str, Skill]()
    for index, skill in enumerate(robots.skills):
        is_finished = index < len(execution.finished)
        done = len(skill.actions) if is_finished else execution.begun.get(index, (0,))[0] - 1
        if done >= len(skill.actions):
            station.believe({name: skill.poses[name] for name in skill.load})
        if is_finished or index in execution.begun:
            last[skill.arm] = skill if done > 0 or skill.arm not in last else last[skill.arm]
        for use in (action for action in skill.actions[: max(done, 0)] if isinstance(action, ToolUse)):
            station.tools.pop(skill.arm, None)
            station.tools |= {} if use.verb == "put_back" else {skill.arm: use.tool}
    seen = station.observe()
    links = robots.cell.link_poses(seen.positions)
    for arm, skill in ((arm, last[arm]) for arm in seen.holding if arm in last and not last[arm].traits.ends_empty):
        station.believe(_in_gripper(skill, links[robots.cell.arms[arm].tool]))
        station.track_with_tool(arm, skill.load)


def _in_gripper(skill: Skill, tool: Array) -> Mapping[str, Array]:
    assert skill.part_from_tool is not None
    shift = tool @ invert(skill.poses[skill.part] @ skill.part_from_tool)
    return {name: shift @ skill.poses[name] for name in skill.load}
