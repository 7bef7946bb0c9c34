"""Checks the skills of a plan.json. It shares no code with the product, and reads only the files."""

import json

import numpy as np
import trimesh
from manifold3d import Manifold, Mesh

TOUCH = 1.5e-3  # m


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
        if kind not in ("grasp", "press", "operator") and skill["part"] not in hands.get(arm, ()):
            found.append(f"{number}: {kind} of a part that is not held")
        if kind == "release":
            hands.pop(arm, None)
        else:
            poses |= {name: at for name, at in _poses(skill["poses"]).items() if name in load}
            hands |= {arm: load} if arm and kind != "press" else {}
        if kind in ("release", "press", "operator") and not is_supported(load):
            found.append(f"{number}: let go unsupported")
    return found + [f"{arm} still holds a part" for arm in hands] + _unmade(plan, poses)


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
