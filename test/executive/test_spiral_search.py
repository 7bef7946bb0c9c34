"""The search, with a tool on a spring that walls may hold back."""

import math

import numpy as np
import pytest

from assembly_base.transforms import pose
from assembly_executive.force_control.admittance import Gains
from assembly_executive.force_control.compliance import CompliantTool, Load, limited
from assembly_executive.force_control.spiral_search import SpiralSearch

PERIOD, STIFFNESS, PITCH = 0.004, 2e4, 3e-4


def searched(held_at, seconds=6.0):
    """`held_at` gives the part's place for the tool's. Returns the search, and the tool's path."""
    gains = Gains.of(0.02, 0.01, 0.01)
    tool = CompliantTool(
        pose(), np.zeros(3), np.array([0, 0, -1.0]), np.eye(3)[:2], gains, PERIOD, Load(0.0, np.zeros(3))
    )
    tool.measure(pose(), np.zeros(6))
    search, path = SpiralSearch(tool, PITCH, 0.0), [np.zeros(3)]
    while len(path) * PERIOD < seconds and not search.is_enclosed:
        path.append(at := path[-1] + PERIOD * search.step(1.0))
        tool.measure(pose(at), np.r_[STIFFNESS * (held_at(at) - at), 0, 0, 0])
    return search, np.array(path)


def test_the_search_covers_its_disc_and_does_not_wind_up():
    search, path = searched(lambda at: at)
    points = np.random.default_rng(0).uniform(-1e-3, 1e-3, (200, 2))
    assert search.radius > 2e-3
    assert np.linalg.norm(points[:, None] - path[:, :2], axis=2).min(axis=1).max() < 0.75 * PITCH
    assert np.ptp(np.unwrap(np.arctan2(path[5:, 1], path[5:, 0]))) < 2.5 * math.pi


@pytest.mark.parametrize(
    ("held_at", "is_enclosed"),
    [(lambda at: limited(at, 1e-4), True), (lambda at: np.minimum(at, (1e-4, 1e-4, 0)), False)],
    ids=["hole", "corner"],
)
def test_only_walls_on_all_sides_enclose_a_part(held_at, is_enclosed):
    assert searched(held_at)[0].is_enclosed == is_enclosed
