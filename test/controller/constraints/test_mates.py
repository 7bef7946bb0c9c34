import math

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from samples import poses

from assembly_base.transforms import pose
from etasl_py_controller import Cylinder, Frame, InputError, Line, Plane, Point, Rotation, Scalar, Sphere, Vector
from etasl_py_controller.constraints import mates

X, Y, Z, DOWN = (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, -1)
AT, ABOVE, BESIDE = (0, 0, 0), (0, 0, 0.3), (0.3, 0, 0)
SLANT = (math.sin(0.5), 0, math.cos(0.5))

# The mate, its moving and fixed entities in a pose that meets it, more arguments, and the freedoms that it removes.
FORMS = {
    "distance point point": (mates.at_distance, Point(ABOVE), Point(AT), [0.3], 1),
    "distance point line": (mates.at_distance, Point(BESIDE), Line(AT, Z), [0.3], 1),
    "distance point plane": (mates.at_distance, Point(ABOVE), Plane(AT, Z), [0.3], 1),
    "distance line line": (mates.at_distance, Line(BESIDE, Z), Line(AT, Z), [0.3], 3),
    "distance line plane": (mates.at_distance, Line(ABOVE, X), Plane(AT, Z), [0.3], 2),
    "distance plane plane": (mates.at_distance, Plane(ABOVE, DOWN), Plane(AT, Z), [0.3, "anti_aligned"], 3),
    "distance of zero": (mates.at_distance, Point(AT), Point(AT), [0], 3),
    "angle line line": (mates.at_angle, Line(AT, SLANT), Line(AT, Z), [0.5], 1),
    "angle line plane": (mates.at_angle, Line(AT, SLANT), Plane(AT, Z), [math.pi / 2 - 0.5], 1),
    "angle plane plane": (mates.at_angle, Plane(AT, SLANT), Plane(AT, Z), [0.5], 1),
    "angle of zero": (mates.at_angle, Line(AT, Z), Line(AT, Z), [0], 2),
    "angle of a half turn": (mates.at_angle, Plane(AT, DOWN), Plane(AT, Z), [math.pi], 2),
    "coincident point point": (mates.coincident, Point(ABOVE), Point(ABOVE), [], 3),
    "coincident point line": (mates.coincident, Point(ABOVE), Line(AT, Z), [], 2),
    "coincident line point": (mates.coincident, Line(AT, Z), Point(ABOVE), [], 2),
    "coincident point plane": (mates.coincident, Point(BESIDE), Plane(AT, Z), [], 1),
    "coincident line line": (mates.coincident, Line(ABOVE, Z), Line(AT, Z), ["aligned"], 4),
    "coincident line plane": (mates.coincident, Line(BESIDE, Y), Plane(AT, Z), [], 2),
    "coincident plane plane": (mates.coincident, Plane(BESIDE, DOWN), Plane(AT, Z), ["anti_aligned"], 3),
    "concentric cylinders": (mates.concentric, Cylinder(ABOVE, DOWN, 0.1), Cylinder(AT, Z, 0.2), [], 4),
    "concentric spheres": (mates.concentric, Sphere(AT, 0.1), Sphere(AT, 0.2), [], 3),
    "perpendicular line line": (mates.perpendicular, Line(AT, X), Line(AT, Z), [], 1),
    "perpendicular line plane": (mates.perpendicular, Line(AT, Z), Plane(AT, Z), [], 2),
    "perpendicular plane plane": (mates.perpendicular, Plane(AT, X), Plane(AT, Z), [], 1),
    "parallel line line": (mates.parallel, Line(BESIDE, DOWN), Line(AT, Z), [], 2),
    "parallel line plane": (mates.parallel, Line(ABOVE, X), Plane(AT, Z), [], 1),
    "parallel plane plane": (mates.parallel, Plane(ABOVE, Z), Plane(AT, Z), ["aligned"], 2),
    "tangent line cylinder": (mates.tangent, Line(BESIDE, Y), Cylinder(AT, Z, 0.3), [], 1),
    "tangent plane cylinder": (mates.tangent, Cylinder(ABOVE, X, 0.3), Plane(AT, Z), ["aligned"], 2),
    "tangent line sphere": (mates.tangent, Line(BESIDE, Y), Sphere(AT, 0.3), [], 1),
    "tangent plane sphere": (mates.tangent, Sphere(ABOVE, 0.3), Plane(AT, DOWN), ["anti_aligned"], 1),
}


def residual_and_jacobian(form, world):
    """As functions of six coordinates that displace the moving entity."""
    mate, moving, fixed, arguments, _ = FORMS[form]
    x = ca.SX.sym("x", 6)
    displacement = Frame.of(Rotation.from_rpy(*map(Scalar, x[3:].elements())), Vector(x[:3]))
    relation = mate(moving.moved(Frame(world) @ displacement), fixed.moved(world), *arguments)
    function = ca.Function("f", [x], [relation.violation(), ca.jacobian(relation.model, x)])
    return (lambda at: function(at)[0].full().ravel()), (lambda at: function(at)[1].full())


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=6)
@given(world=poses)
def test_jacobian_matches_finite_differences_at_and_near_the_solution(form, world):
    residual, jacobian = residual_and_jacobian(form, world)
    for at in (np.zeros(6), np.random.default_rng(1).normal(0, 0.05, 6)):
        differences = np.array([residual(at + step) - residual(at - step) for step in 1e-6 * np.eye(6)]).T / 2e-6
        assert jacobian(at) == pytest.approx(differences, abs=1e-5)


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=4)
@given(world=poses)
def test_rows_and_rank_equal_the_freedoms_removed(form, world):
    residual, jacobian = residual_and_jacobian(form, world)
    assert residual(np.zeros(6)) == pytest.approx(np.zeros(FORMS[form][-1]), abs=1e-8)
    assert np.linalg.matrix_rank(jacobian(np.zeros(6)), 1e-3) == FORMS[form][-1]


@pytest.mark.parametrize("form", FORMS)
def test_newton_steps_reach_the_mate_from_afar(form):
    residual, jacobian = residual_and_jacobian(form, pose())
    at = np.random.default_rng(2).normal(0, 0.3, 6)
    for _ in range(20):
        at = at - np.linalg.pinv(jacobian(at)) @ residual(at)
    assert np.abs(residual(at)).max() < 1e-9


@pytest.mark.parametrize(("alignment", "error"), [("aligned", math.pi), ("anti_aligned", 0), ("closest", 0)])
def test_alignment_decides_whether_opposed_axes_meet_the_mate(alignment, error):
    assert mates.concentric(Line(AT, DOWN), Line(AT, Z), alignment).error().value() == pytest.approx(error, abs=0.01)


def test_distances_and_angles_have_their_values():
    assert mates.distance(Line(BESIDE, Y), Line(ABOVE, Z)).value() == pytest.approx(0.3)
    assert mates.distance(Line((0.3, 0.4, 1), Z), Line(AT, Z)).value() == pytest.approx(0.5)
    assert mates.distance(Plane(AT, Z), Point((1, 2, -0.2))).value() == pytest.approx(0.2)
    assert mates.angle(Line(AT, SLANT), Plane(AT, Z)).value() == pytest.approx(math.pi / 2 - 0.5)


def test_a_mate_that_has_no_meaning_is_refused():
    with pytest.raises(InputError, match="needs two directions"):
        mates.parallel(Point(AT), Line(AT, Z))
