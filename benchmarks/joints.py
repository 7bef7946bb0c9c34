"""The joints that the planner finds in generated products, against those that the generator has put there."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from assembly_base.parallel import parallel_map
from benchmarks.harness.table import Table
from benchmarks.standard_products import KnownJoint, StandardProduct, standard_product
from cad_assembly_planner.model.assembly import Assembly, Part
from cad_assembly_planner.model.joint import Joint
from cad_assembly_planner.model.mesh import from_manifold
from cad_assembly_planner.planning import make_plan

PRODUCTS, TARGET = 50, 0.95


def main() -> bool:
    table = Table(f"Joints of {PRODUCTS} generated products, with the right kind and size", 44)
    results = list(parallel_map(lambda seed: list(compared(standard_product(seed))), range(PRODUCTS), are_long=True))
    pairs = [pair for own in results for pair in own]
    for kind in dict.fromkeys(known.kind for known, _ in pairs if known):
        table.row(kind, _share([is_right(known, found) for known, found in pairs if known and known.kind == kind]))
    for title, own in (("with telling names", results[::2]), ("with no telling names", results[1::2])):
        table.row(title, _share([is_right(*pair) for some in own for pair in some]))
    misses = Counter(_miss(known, found) for known, found in pairs if not is_right(known, found))
    for miss, count in misses.most_common():
        table.row(f"  {count} wrong", miss)
    verdicts = [is_right(*pair) for pair in pairs]
    table.row("all", _share(verdicts), f"at least {TARGET:.0%}", bool(np.mean(verdicts) >= TARGET))
    return table.all_met


def assembly_of(product: StandardProduct) -> Assembly:
    parts = {name: Part(name, from_manifold(solid).scaled(1e-3), np.eye(4)) for name, solid in product.solids.items()}
    return Assembly("generated", parts)


def compared(product: StandardProduct) -> Iterator[tuple[KnownJoint | None, Joint | None]]:
    """Yields each known joint with the one that was found, and each further one that was found to hold.

    The planner takes faces within 1.2 mm to meet, and the generator those within 0.6 mm. So a further `rest` or
    `slide` is neither right nor wrong.
    """
    found = {joint.pair: joint for joint in make_plan(assembly_of(product)).joints}
    yield from [(known, found.pop(known.parts, None)) for known in product.joints]
    yield from ((None, joint) for joint in found.values() if joint.kind not in ("rest", "slide"))


def is_right(known: KnownJoint | None, found: Joint | None) -> bool:
    return bool(known and found and known.kind == found.kind and known.size in ("", found.size))


def _miss(known: KnownJoint | None, found: Joint | None) -> str:
    wanted = f"{known.kind} {known.size} ({known.drawn})" if known else "no joint"
    return f"{wanted}, taken for {f'{found.kind} {found.size}' if found else 'none'}"


def _share(verdicts: list[bool]) -> str:
    return f"{sum(verdicts)} of {len(verdicts)}, {np.mean(verdicts):.1%}"
