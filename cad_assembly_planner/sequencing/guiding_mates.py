"""The mates that guide an insertion."""

import numpy as np

from cad_assembly_planner.mate import Mate, MateEntity
from cad_assembly_planner.sequencing.product import Product, names
from cad_assembly_planner.sequencing.search import Step
from etasl_py_controller.transforms import Array, apply, invert


def guiding_mates(step: Step, product: Product) -> tuple[Mate, ...]:
    """The assembly's own mates. Without any, an axis along the path and a plane at its end, at the largest contact."""
    moving, fixed = set(step.unit), set(names(step.onto))

    def joins(a: str, b: str) -> bool:
        return bool({a, b} & moving and {a, b} & fixed)

    if given := tuple(mate for mate in product.assembly.mates if joins(*mate.parts)):
        return given
    contact = max((c for c in product.contacts if joins(c.a, c.b)), key=lambda c: len(c.points), default=None)
    if contact is None:
        return ()
    parts = (contact.a, contact.b) if contact.a in moving else (contact.b, contact.a)
    middle = contact.points.mean(axis=0)
    deepest = middle + step.direction * np.min((contact.points - middle) @ step.direction)

    def inferred(kind: str, entity: str, point: Array) -> Mate:
        frames = {name: invert(product.assembly.parts[name].pose) for name in parts}
        a, b = (MateEntity(name, entity, apply(f, point), f[:3, :3] @ step.direction) for name, f in frames.items())
        return Mate(f"{parts[0]} {kind} {parts[1]} (inferred)", kind, a, b, "aligned")

    return inferred("concentric", "line", deepest), inferred("coincident", "plane", deepest)
