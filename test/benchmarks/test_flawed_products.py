"""The generator of flawed products must plant what it records, and nothing else."""

from itertools import combinations

import pytest

from benchmarks.flawed import PRODUCTS
from benchmarks.generated.flawed_products import flawed_product, is_reported
from benchmarks.generated.flaws import ON_TOP, Planted
from benchmarks.harness.built import Built


@pytest.mark.parametrize("seed", range(PRODUCTS))
def test_parts_overlap_only_where_a_flaw_was_planted(seed):
    product = flawed_product(seed)
    flexible = {flaw.parts[0] for flaw in product.planted if flaw.kind == "flexible"}
    overlaps = [
        {a, b}
        for a, b in combinations(product.solids.keys() - flexible, 2)
        if (product.solids[a] ^ product.solids[b]).volume() > 0.01
    ]
    assert all(any(pair <= set(flaw.parts) for flaw in product.planted) for pair in overlaps)
    for flaw in (flaw for flaw in product.planted if flaw.kind == "interference"):
        assert (set(flaw.parts) in overlaps) == (flaw.flaw != "snap fit")
    assert {name for name, solid in product.solids.items() if len(solid.decompose()) != 1} == set()


def test_the_benchmarks_products_have_every_flaw():
    flaws = {flaw.flaw for seed in range(PRODUCTS) for flaw in flawed_product(seed).planted}
    assert len({flaw.partition(" (")[0] for flaw in flaws}) == len(ON_TOP) + 1  # and the nut
    assert {"screw with no hole (below)", "screw in an undersized hole (side)"} <= flaws


@pytest.mark.parametrize(
    ("planted", "kind", "parts", "expected"),
    [
        ("interference", "interference", "ba", True),
        ("interference", "interference", "ac", False),
        ("interference", "gap", "ab", False),
        ("arrives_fitted", "arrives_fitted", "abc", False),
        ("left_out", "left_out", "b", True),
        ("left_out", "left_out", "ab", False),
    ],
)
def test_a_flaw_counts_as_reported_only_with_its_kind_and_parts(planted, kind, parts, expected):
    assumption = {"kind": kind, "parts": list(parts), "text": ""}
    assert is_reported(Planted("", planted, ("a", "b")), [assumption], []) == expected


def test_the_benchmark_counts_a_unit_once_and_no_flexible_part():
    plan = {"parts": [{"name": name, "deformable": name == "d"} for name in "abcd"], "preassembled": [["a", "b"]]}
    built = Built(None, plan, {"by_robot": ["a", "b"], "by_operator": ["c", "d"]})
    assert (len(built.units), built.fitted("by_robot"), built.fitted("by_operator")) == (2, 1, 1)
