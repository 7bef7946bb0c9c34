"""The generator of standard products must draw the joints that it lists, and no others."""

from itertools import combinations

import pytest
from manifold3d import Error

from benchmarks.standard_products import standard_product
from benchmarks.standard_products.generator import drafted
from benchmarks.standard_products.shapes import box
from benchmarks.standard_products.standards import THREADS
from benchmarks.standard_products.threads import LEFT_HELIX, RIGHT_HELIX

SEEDS = (3, 12, 17, 30)
MEETING_GAP = 0.6  # mm


@pytest.mark.parametrize("seed", SEEDS)
def test_each_part_is_one_closed_solid(seed):
    solids = standard_product(seed).solids.values()
    assert 6 <= len(solids) <= 25
    assert sum(solid.num_tri() for solid in solids) < 60_000
    assert all(solid.status() == Error.NoError and len(solid.decompose()) == 1 for solid in solids)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_listed_pairs_are_those_that_meet(seed):
    product = standard_product(seed)
    solids = product.solids
    meeting = [(a, b) for a, b in combinations(sorted(solids), 2) if solids[a].min_gap(solids[b], 0.7) < MEETING_GAP]
    assert sorted(tuple(sorted(joint.parts)) for joint in product.joints) == meeting


@pytest.mark.parametrize("seed", SEEDS)
def test_parts_overlap_only_where_that_is_meant(seed):
    draft = drafted(seed)
    pairs = combinations(enumerate(draft.solids), 2)
    overlapping = {frozenset((a, b)) for (a, first), (b, second) in pairs if (first ^ second).volume() > 0.001}
    assert overlapping == {joint.parts for joint in draft.joints if joint.overlaps}


@pytest.mark.parametrize(("drawing", "hand"), [(RIGHT_HELIX, 1), (LEFT_HELIX, -1)])
def test_a_modelled_thread_unscrews_only_the_way_of_its_hand(drawing, hand):
    thread = THREADS["M8"]
    nut = box(13, 13, -5, 0) - drawing.hole(thread, -6, 1)
    lifted = drawing.shank(thread, -6, 1).translate((0, 0, thread.pitch / 4))
    assert (lifted.rotate((0, 0, 90 * hand)) ^ nut).volume() < 0.001
    assert (lifted.rotate((0, 0, -90 * hand)) ^ nut).volume() > 1


def test_a_seed_always_gives_the_same_product():
    first, second = standard_product(5), standard_product(5)
    assert first.joints == second.joints
    assert list(first.solids) == list(second.solids)
    for name, solid in first.solids.items():
        assert solid.bounding_box() == second.solids[name].bounding_box()
        assert solid.volume() == pytest.approx(second.solids[name].volume())


def test_only_even_seeds_have_telling_names():
    named, unnamed = standard_product(4), standard_product(5)
    assert named.is_named
    assert not any(name.startswith("Part") for name in named.solids)
    assert not unnamed.is_named
    assert list(unnamed.solids) == [f"Part {n + 1}" for n in range(len(unnamed.solids))]
