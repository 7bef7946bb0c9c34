"""Small products with screws, pins and snap fits, for the tests of joints. Lengths are in millimetres."""

from samples import assembly_of, block, rod

from cad_assembly_planner.planning import make_plan
from cad_assembly_planner.readers.own_formats.process_file import load_process, with_process_file

CORNERS = [(20, 20), (-20, 20), (-20, -20), (20, -20)]


def cap_screw(diameter, length, head_at, x=0, y=0):
    head = rod(0.85 * diameter, head_at, head_at + diameter, x, y)
    socket = rod(0.43 * diameter, head_at + 0.45 * diameter, head_at + diameter + 1, x, y, sides=6)
    return rod(diameter / 2, head_at - length, head_at, x, y) + head - socket


def lidded_housing(hole=3.3, places=CORNERS, screw="screw"):
    """M4x12 screws clamp a lid to a housing, whose holes are `hole` wide."""
    housing, lid = block((-30, -30, 0), (30, 30, 25)), block((-30, -30, 25), (30, 30, 29))
    for x, y in places:
        housing, lid = housing - rod(hole / 2, 12, 26, x, y), lid - rod(2.25, 24, 30, x, y)
    screws = {f"{screw}:{n}": cap_screw(4, 12, 29, x, y) for n, (x, y) in enumerate(places, 1)}
    return {"housing": housing, "lid": lid} | screws


def pinned_block(bore=10.0):
    return {"block": block((-20, -20, 0), (20, 20, 20)) - rod(bore / 2, 10, 21), "peg": rod(5, 10, 40)}


def with_process(solids, text, folder):
    (folder / "process.yaml").write_text(f"version: 1\n{text}\n")
    return with_process_file(assembly_of(solids), load_process(folder / "process.yaml"))


def planned(solids, text, folder, cell=None):
    return make_plan(with_process(solids, text, folder), cell)


def joint_of(plan, *parts):
    return next(joint for joint in plan.joints if joint.pair == set(parts))


def order_of(plan):
    return [insertion.moves[0] for insertion in plan.insertions]
