import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import assembly_of, block

from assembly_base.errors import InputError
from assembly_base.transforms import apply
from assembly_executive.plan_job import plan_job
from assembly_run.simulation import run_job
from assembly_run.world.cells import welded_cell
from benchmarks.delays import disturbed_run
from cad_assembly_planner.exports.plan_file import save_plan
from cad_assembly_planner.geometry import collider
from cad_assembly_planner.motion.swept_volumes import ArmSpheres
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers.own_formats.plan_file import load_plan
from cad_assembly_planner.scene.collision_checks import Scene

postures = st.lists(st.floats(-3, 3), min_size=6, max_size=6).map(np.array)


@pytest.fixture(scope="module")
def plan(dual_ur5):
    solids = {f"layer_{n}": block((-20, -20, 20 * n), (20, 20, 20 * n + 20)) for n in range(3)}
    return make_plan(assembly_of(solids), dual_ur5)


@pytest.fixture(scope="module")
def scene(dual_ur5):
    return Scene(dual_ur5, {})


def with_waits(plan, waits):
    skills = tuple(replace(skill, waits=waits) for skill in plan.robots.skills)
    return replace(plan, robots=replace(plan.robots, skills=skills))


def run(plan):
    """Without the preconditions, which would stop an arm that comes too early."""
    job = plan_job(plan)
    stages = tuple(replace(s, actions={**s.actions, "precondition": lambda _: iter(())}) for s in job.stages)
    return run_job(replace(job, stages=stages, recovery=None), welded_cell(job))


@pytest.mark.slow
def test_the_arms_finish_sooner_than_in_turns_and_collide_without_their_waits(plan):
    together, in_turns = run(plan), run(with_waits(plan, None))
    assert (together.ok, in_turns.ok) == (True, True)
    assert together.seconds < 0.75 * in_turns.seconds
    assert any("left" in hit.a and "right" in hit.b for hit in run(with_waits(plan, ())).collisions)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_delays_and_pauses_of_either_arm_cause_no_collision(plan, seed):
    """`./run bench delays` makes a hundred runs."""
    result = disturbed_run(plan, seed)
    assert (result.ok, result.execution.log) == (True, [])


@pytest.mark.parametrize(
    ("change", "message"),
    [({"skill": 8}, "below"), ({"skill": 3}, "other arm"), ({"done": 99}, "below"), ({"knot": 0.5}, "whole number")],
)
def test_a_wait_that_could_never_end_is_refused(plan, tmp_path, change, message):
    file = save_plan(plan, tmp_path)
    assert [skill.waits for skill in load_plan(file).robots.skills] == [skill.waits for skill in plan.robots.skills]
    document = json.loads(file.read_text())
    document["robots"]["skills"][4]["waits"][0] |= change
    file.write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        load_plan(file)


@given(postures, postures, st.floats(0, 1), st.floats(0, 0.16))
def test_the_spheres_cover_the_arm_between_two_knots(scene, start, speeds, share, width):
    arm, state = scene.cell.arms["left"], scene.cell.home
    volume = ArmSpheres(scene, arm).swept(np.array([start, start + 0.03 * speeds]), [])
    state[arm.span] = start + 0.03 * share * speeds
    arm.set_width(state, width)
    poses, meshes = scene.shapes.poses(state), scene.shapes.meshes()
    points = np.vstack([apply(poses[index], meshes[index].vertices) for index in scene.shapes.moved_by(arm.joints[0])])
    outside = np.linalg.norm(points[:, None] - volume.centres, axis=2) - volume.radii
    assert outside.min(axis=1).max() < 1e-3


@given(postures, postures)
def test_the_compiled_broad_phase_finds_the_same_collisions_as_numpy(scene, start, end):
    arm, path = scene.cell.arms["right"], np.linspace(start, end, 12)
    check, state = scene.arm_check(arm, scene.cell.home, {}, wide=True), scene.cell.home
    state[arm.span] = end
    own = [*scene.shapes.moved_by(arm.joints[0]), scene.shapes.tool(arm)]
    assert scene.shapes.along(arm, state, path)[-1] == pytest.approx(scene.shapes.poses(state)[own], abs=1e-12)
    compiled = [check(joints) for joints in path], check.first_hit(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(collider, "_compiled_broad_phase", lambda: None)
        assert ([check(joints) for joints in path], check.first_hit(path)) == compiled
