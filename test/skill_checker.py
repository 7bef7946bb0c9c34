"""Checks the skills of a plan.json. It shares no code with the product, and reads only the files."""

import json

import numpy as np
import trimesh
from manifold3d import Manifold, Mesh

TOUCH = 1.5e-3  # m
LEG = 0.04  # m beside the press's bed


def faults(file, plan=None):
    plan = plan or json.loads(file.read_text())
    robots, cell = plan["robots"], json.loads((file.parent / plan["robots"]["cell"]).read_text())
    solids = {part["name"]: _solid(file.parent / part["mesh"]) for part in plan["parts"]}
    poses, nests = _poses(robots["kit"]), [_poses(nest) for nest in robots["nests"]]
    hands, found = {}, []

    def is_supported(load):
        """On the table or in a nest, or by way of touching parts on one that is, or on one that an arm holds."""
        reached, placed = list(load), {name: solid.transform(poses[name][:3]) for name, solid in solids.items()}
        for name in reached:
            in_nest = any(name in nest and np.allclose(nest[name], poses[name], atol=1e-4) for nest in nests)
            on_table = placed[name].bounding_box()[2] < cell["workpiece"][2] + TOUCH
            if in_nest or on_table or any(name in held for held in hands.values()):
                return True
            reached += [n for n in solids if n not in reached and placed[name].min_gap(placed[n], TOUCH) < TOUCH]
        return False

    for number, skill in enumerate(robots["skills"], 1):
        kind, arm, load = skill["skill"], skill.get("arm"), skill["load"]
        if kind in ("grasp", "press") and arm in hands:
            found.append(f"{number}: {kind} by a full gripper")
        if kind == "operator" and hands:
            found.append(f"{number}: the operator works while an arm holds a part")
        if kind == "ram":
            found += [
                f"{number}: {fault}" for fault in _ram_faults(robots["skills"][:number], cell, hands, poses, solids)
            ]
        if kind not in ("grasp", "press", "ram", "operator") and skill["part"] not in hands.get(arm, ()):
            found.append(f"{number}: {kind} of a part that is not held")
        if kind == "release":
            hands.pop(arm, None)
        else:
            poses |= {name: at for name, at in _poses(skill["poses"]).items() if name in load}
            hands |= {arm: load} if arm and kind not in ("press", "ram") else {}
        if kind in ("release", "press", "ram", "operator") and not is_supported(load):
            found.append(f"{number}: let go unsupported")
    return found + [f"{arm} still holds a part" for arm in hands] + _unmade(plan, poses)


def _ram_faults(skills, cell, hands, poses, solids):
    """The last of the `skills` is the ram's, and `poses` are those before it."""
    ram, press = skills[-1], cell.get("press")
    if press is None:
        yield "the cell has no press"
        return
    if hands:
        yield "the press works while an arm holds a part"
    for arm in cell["arms"]:
        own = [(n, s) for n, s in enumerate(skills) if s.get("arm") == arm["name"] and s["actions"]]
        ends = [action["knots"][-1] for _, skill in own for action in skill["actions"] if "knots" in action]
        if ends and not np.allclose(ends[-1][1 : 1 + len(arm["home"])], arm["home"], atol=1e-5):
            yield f"{arm['name']} is not at home"
        awaited = [(wait["skill"], wait["done"]) for wait in ram.get("waits", ())]
        if own and arm["name"] != ram["arm"] and (own[-1][0], len(own[-1][1]["actions"])) not in awaited:
            yield f"the press does not wait for {arm['name']}"
    start, seat = poses[ram["part"]], _poses(ram["poses"])[ram["part"]]
    stroke = start[:3, 3] - seat[:3, 3]
    if (
        stroke[2] <= 0
        or np.hypot(*stroke[:2]) > 0.035 * stroke[2]
        or not np.allclose(start[:3, :3], seat[:3, :3], atol=1e-3)
    ):
        yield "the stroke is not straight down"
    (left, front), (right, back) = press["from"], press["to"]
    for name, solid in solids.items():
        low, high = np.reshape(solid.transform(poses[name][:3]).bounding_box(), (2, 3))
        is_under = low[1] < back + LEG and high[1] > front - LEG
        if is_under and (low[1] < front or high[1] > back or high[2] > cell["workpiece"][2] + press["daylight"]):
            yield f"the portal hits {name}"
        if name in ram["load"] and not (is_under and left <= low[0] and high[0] <= right):
            yield f"{name} is off the bed"


def _unmade(plan, poses):
    """The mates hold at the parts' CAD poses, so a mate is made if its two parts end as they lie there."""
    wanted, found = {part["name"]: np.array(part["pose"]) for part in plan["parts"]}, []
    turned = {skill["part"] for skill in plan["robots"]["skills"] if skill["skill"] == "screw"}
    dropped = {name for snapshot in plan["snapshots"] for name in snapshot["drop"]}
    for mate in (mate for mate in plan["mates"] if mate["name"] not in dropped):
        a, b = mate["a"]["part"], mate["b"]["part"]
        is_placed = np.allclose(np.linalg.solve(poses[a], poses[b]), np.linalg.solve(wanted[a], wanted[b]), atol=1e-5)
        needs_turning = mate.get("screw") and not (mate.get("presatisfied") or mate.get("inferred"))
        if not is_placed or (needs_turning and not turned & {a, b}):
            found.append(f"mate {mate['name']} is left unmade")
    return found


def _poses(entries):
    return {entry["part"]: np.array(entry["pose"]) for entry in entries}


def _solid(file):
    mesh = trimesh.load(file)
    return Manifold(Mesh(np.float32(mesh.vertices), np.uint32(mesh.faces)))
