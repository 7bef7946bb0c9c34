import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from manifold3d import Manifold
from samples import assembly_of, block, rod

from assembly_base.transforms import apply, pose, rpy_rotation
from benchmarks.generated.varied_products import varied_product
from cad_assembly_planner.geometry.assembly_geometry import AssemblyGeometry
from cad_assembly_planner.geometry.envelope import Envelope
from cad_assembly_planner.geometry.path_checker import PathChecker
from cad_assembly_planner.geometry.solid import overlap_thickness
from cad_assembly_planner.model.mesh import to_manifold
from cad_assembly_planner.model.step import InsertionPath, PathSegment
from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.sequencing import backtracking

UP = np.array([0.0, 0.0, 1.0])
BOLT = rod(2, 0, 10) + rod(5, 10, 13, sides=6)


def helix(direction=UP):
    return InsertionPath(direction, (PathSegment.helix(np.zeros(3), direction, 0.002, 0.004),))


@settings(max_examples=40, deadline=None)
@given(st.integers(0, 10**6))
def test_what_misses_the_envelope_does_not_block_the_turning_part(seed):
    random = np.random.default_rng(seed)
    turn = pose(rotation=rpy_rotation(random.uniform(-3, 3, 3)))
    obstacle = Manifold.cube(random.uniform(0.5, 4, 3)).translate(random.uniform((-7, -7, -3), (5, 5, 25))) - BOLT
    if obstacle.volume() > 0.1:
        solids = {"bolt": BOLT.transform(turn[:3]), "other": obstacle.transform(turn[:3])}
        layout, path = AssemblyGeometry.of(assembly_of(solids).parts), helix(apply(turn, UP))
        if not Envelope.of([layout.solids["bolt"]], path).touches(layout.solids["other"]):
            assert PathChecker(layout, ["bolt"], ["other"]).path_blocker(path) is None


@pytest.mark.parametrize(
    ("other", "touches"),
    [
        (block((-9, -9, 5), (9, 9, 10)) - rod(2.2, 0, 11), False),  # the plate under its head
        (block((-2, 4.5, 10), (2, 6, 12)), True),  # clear of a flat of its head, but not of the corners
        (block((-1, -1, 90), (1, 1, 91)), True),
        (block((-1, -1, -2), (1, 1, 0)), False),
    ],
)
def test_the_envelope_of_a_bolt_is_tight(other, touches):
    solids = AssemblyGeometry.of(assembly_of({"bolt": BOLT, "other": other}).parts).solids
    assert Envelope.of([solids["bolt"]], helix()).touches(solids["other"]) == touches
    assert Envelope.of([solids["bolt"]], InsertionPath(np.eye(3)[0], helix().segments)) is None


@pytest.mark.slow
def test_the_quick_search_of_a_large_product_gives_free_paths_and_the_holds_that_gravity_needs(monkeypatch):
    monkeypatch.setattr(backtracking, "LARGE_PRODUCT", 20)
    solids = varied_product(43)
    assert len({round(solid.volume(), 3) for solid in solids.values()}) == 43
    plan = make_plan(assembly_of(solids))
    parts = {name: to_manifold(part.mesh.moved(part.pose)) for name, part in plan.assembly.parts.items()}
    assert {each.kind for each in plan.assumptions} == {"interference"}
    assert sorted(name for each in plan.insertions for name in each.moves) == sorted(solids)
    for each in plan.insertions[1:]:
        moving, (first, second) = parts[each.moves[0]], each.path[:2]
        rest = [parts[name] for name in each.onto if "screw" not in each.moves[0] or "housing" not in name]
        for share in (0.5, 0.9, 0.99):
            at = first + share * (second - first)
            assert max(overlap_thickness(moving.transform(at[:3]), other) for other in rest) < 1e-4
    # A lid slides off a slope that is steeper than the angle of friction, until its first screw is in.
    normals = {name: part.mesh.normals[part.mesh.areas.argmax()] for name, part in plan.assembly.parts.items()}
    steep = {name for name, normal in normals.items() if "lid" in name and abs(normal[2]) < np.cos(np.radians(18))}
    held = {name for each in plan.insertions for name in each.held}
    assert steep
    assert steep <= held <= {name for name in solids if "lid" in name}
