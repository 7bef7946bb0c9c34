import casadi as ca
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import poses, rotations, triples
from scipy.spatial.transform import Rotation as Reference

from assembly_base.transforms import invert, quaternion_of, quaternion_rotation
from etasl_py_controller import Frame, InputError, Rotation, Scalar, TrapezoidalProfile, Twist, Vector, Wrench


@given(poses, poses, triples(1))
def test_frames_compose_like_matrices(a, b, point):
    moved = Frame(a) @ Frame(b).inverse() @ Vector(point)
    assert moved.value() == pytest.approx((a @ invert(b) @ [*point, 1])[:3], abs=1e-9)


@given(rotations)
def test_rotation_vector_and_quaternion_give_the_rotation_back(rotation):
    assert Reference.from_rotvec(Rotation(rotation).rotation_vector().value()).as_matrix() == pytest.approx(
        rotation, abs=1e-6
    )
    assert Reference.from_quat(quaternion_of(rotation)).as_matrix() == pytest.approx(rotation, abs=1e-8)
    assert quaternion_rotation(3 * quaternion_of(rotation)) == pytest.approx(rotation, abs=1e-8)


@given(poses, triples(1), triples(1), triples(1), triples(1))
def test_power_is_the_same_in_every_frame(frame, linear, angular, force, torque):
    twist, wrench = Twist.of(linear, angular), Wrench.of(force, torque)
    moved = (Frame(frame) @ twist).value() @ (Frame(frame) @ wrench).value()
    assert moved == pytest.approx(twist.value() @ wrench.value(), abs=1e-7)


def test_frozen_value_has_no_derivative():
    x = ca.SX.sym("x")
    product = Scalar(x) * Scalar(x).frozen()
    assert [float(v) for v in ca.Function("f", [x], [product.sx, ca.jacobian(product.sx, x)])(0.3)] == [0.09, 0.3]


def test_wrong_type_is_named():
    with pytest.raises(InputError, match="a Vector is needed here, not a Scalar"):
        Vector((1, 2, 3)) + Scalar(1)


@given(
    st.lists(
        st.tuples(st.floats(-2, 2), st.floats(-2, 2), st.floats(0.1, 2), st.floats(0.1, 5)), min_size=1, max_size=3
    )
)
def test_profile_goes_from_rest_to_rest_within_its_limits(moves):
    time = ca.SX.sym("t")
    profile = TrapezoidalProfile(Scalar(time))
    for move in moves:
        profile.add(*move)
    duration = float(profile.duration.value())
    times = np.linspace(-0.1, duration + 0.1, 400)
    for index, (start, end, speed, acceleration) in enumerate(moves):
        output = profile.output(index).sx
        position, velocity = (
            v.full().ravel() for v in ca.Function("f", [time], [output, ca.jacobian(output, time)])(times[None])
        )
        assert (position[0], position[-1]) == pytest.approx((start, end), abs=1e-9)
        assert velocity[0] == velocity[-1] == 0
        assert np.abs(velocity).max() <= speed + 1e-9
        assert np.abs(np.diff(velocity) / np.diff(times)).max() <= acceleration + 1e-6


def test_profile_is_as_quick_as_its_slowest_move_allows():
    profile = TrapezoidalProfile(1.5)
    profile.add(0, 2, 1, 1)
    profile.add(5, 4.9, 1, 1)
    assert profile.duration.value() == pytest.approx(3)
    assert [profile.output(index).value() for index in (0, 1)] == pytest.approx([1, 4.95])
