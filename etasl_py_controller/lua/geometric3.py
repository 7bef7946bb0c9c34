"""Implements eTaSL's Lua module `geometric3` with the smooth mates. Directions align, as its angle rows intend."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

from etasl_py_controller.constraints import mates
from etasl_py_controller.constraints.entities import Cylinder, Entity, Line, Plane, Point, Sphere
from etasl_py_controller.constraints.relations import Relation
from etasl_py_controller.expressions.values import Scalar
from etasl_py_controller.lua.statements import SETTINGS, Statements, Table, check_keys

ANGLE_GAIN_FACTOR = 1.5  # so that directions line up before positions do
ORIGIN = (0, 0, 0)
ENTITIES: dict[str, Callable[..., Entity]] = {"point": Point, "line": Line, "plane": Plane}
ROUND = ("cylinder", "sphere")
DIRECTED = ("line", "plane")
POSITIONAL_KEYS = ("point_a", "dir_a", "point_b", "dir_b", "context", "name", "K", "weight", "priority")


def geometric3(statements: Statements) -> dict[str, Callable[..., object]]:
    names: dict[str, Callable[..., object]] = {"Concentric": partial(_coincident, statements, "line", "line")}
    for a, b in product(ENTITIES, repeat=2):
        names[f"distance_{a}_{b}"] = partial(_distance, statements, a, b)
        names[f"Coincident_{a}_{b}"] = partial(_coincident, statements, a, b)
    for a, b in product(DIRECTED, repeat=2):
        names[f"angle_{a}_{b}"] = partial(_angle, statements, a, b)
        names[f"Parallel_{a}_{b}"] = partial(_oriented, statements, mates.parallel, a, b)
        names[f"Perpendicular_{a}_{b}"] = partial(_oriented, statements, mates.perpendicular, a, b)
    for flat, curved in product(DIRECTED, ROUND):
        names[f"Tangent_{flat}_{curved}"] = partial(_tangent, statements, flat, curved)
        names[f"Tangent_{curved}_{flat}"] = partial(_tangent, statements, curved, flat)
    for name in ("Coincident_line_line", "Coincident_plane_plane", "Concentric"):
        names[name.lower()] = partial(_positional, names[name])
    return names


def _distance(statements: Statements, kind_a: str, kind_b: str, *vectors: Any) -> Scalar:
    split = 1 if kind_a == "point" else 2
    a, b = ENTITIES[kind_a](*vectors[:split]), ENTITIES[kind_b](*vectors[split:])
    distance = mates.distance(a, b)
    # Only the distance is asked for here, so the directions stay free.
    if kind_a != "line" or kind_b != "line":
        near, far = mates.in_order(a, b)
        statements.vanishing[distance] = mates.coincident(Point(near.point), far)
    return distance


def _angle(statements: Statements, kind_a: str, kind_b: str, first: Any, second: Any) -> Scalar:
    a, b = ENTITIES[kind_a](ORIGIN, first), ENTITIES[kind_b](ORIGIN, second)
    angle = mates.angle(a, b)
    statements.vanishing[angle] = mates.at_angle(a, b, 0.0)
    return angle


def _keys(kind: str, side: str) -> tuple[str, ...]:
    if kind == "sphere":
        return "center", "r"
    return (f"point_{side}", f"dir_{side}", "r")[: {"point": 1, "cylinder": 3}.get(kind, 2)]


def _entities(table: Table, kind_a: str, kind_b: str) -> tuple[Entity, Entity]:
    if kind_a == "sphere" and isinstance(table, dict) and "dir_b" not in table:
        return _entities(table, kind_b, kind_a)
    check_keys(table, (*_keys(kind_a, "a"), *_keys(kind_b, "b")), (*SETTINGS, *POSITIONAL_KEYS))
    makers = ENTITIES | {"cylinder": Cylinder, "sphere": Sphere}
    a, b = (makers[kind](*map(table.get, _keys(kind, side))) for kind, side in ((kind_a, "a"), (kind_b, "b")))
    return a, b


def _coincident(statements: Statements, kind_a: str, kind_b: str, table: Table) -> None:
    a, b = _entities(table, kind_a, kind_b)
    relation = mates.coincident(a, b, "aligned")
    if "point" in (kind_a, kind_b):
        statements.add(relation, table)
        return
    turns = mates.parallel(a, b, "aligned")
    rows = relation.model[: relation.size - turns.size]
    statements.add(turns, table, "_angle", ANGLE_GAIN_FACTOR)
    statements.add(Relation.zero("distance", *map(Scalar, rows.elements())), table, "_distance")


def _oriented(statements: Statements, mate: Callable[..., Relation], kind_a: str, kind_b: str, table: Table) -> None:
    check_keys(table, ("dir_a", "dir_b"), (*SETTINGS, *POSITIONAL_KEYS))
    a, b = ENTITIES[kind_a](ORIGIN, table["dir_a"]), ENTITIES[kind_b](ORIGIN, table["dir_b"])
    statements.add(mate(a, b, "aligned" if kind_a == kind_b else "closest"), table)


def _tangent(statements: Statements, kind_a: str, kind_b: str, table: Table) -> None:
    statements.add(mates.tangent(*_entities(table, kind_a, kind_b)), table)


def _positional(statement: Callable[[Table], object], *values: object) -> None:
    statement({key: value for key, value in zip(POSITIONAL_KEYS, values, strict=False) if value is not None})
