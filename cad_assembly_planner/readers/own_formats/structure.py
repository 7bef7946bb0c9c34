"""Reads and writes the keys that group and order parts, which an assembly file and a plan share."""

from collections import Counter
from collections.abc import Collection
from dataclasses import asdict, replace

from assembly_base.document import Entry
from cad_assembly_planner.model.assembly import MAX_NESTING, MAX_PARTS, Assembly, Snapshot, Subassembly, Unit
from cad_assembly_planner.model.assumption import ASSUMPTION_KINDS, Assumption

STRUCTURE_KEYS = ("preassembled", "grounded", "snapshots", "subassemblies", "order", "declared", "as_listed")
# These two kinds of assumption are declared with keys of their own.
DECLARED_ELSEWHERE = {
    "arrives_fitted": "list these parts as a group under 'preassembled' instead.",
    "flexible": "give the part 'deformable: true' instead.",
}
DECLARED_KINDS = tuple(kind for kind in ASSUMPTION_KINDS if kind not in DECLARED_ELSEWHERE)
MAX_SNAPSHOTS = 100
MAX_ASSUMPTIONS = 20_000


def listed_in(keys: dict[str, Entry], key: str, item: str = "", limit: int = 10**6) -> list[Entry]:
    return keys[key].sequence(item, limit) if key in keys else []


def with_structure(assembly: Assembly, keys: dict[str, Entry]) -> Assembly:
    """Returns the assembly with the structure that the keys give, added to that from nested files."""
    parts, mates = assembly.parts, {mate.name for mate in assembly.mates}
    subassemblies = list(assembly.subassemblies)
    for entry in listed_in(keys, "subassemblies", "subassembly", MAX_PARTS):
        own = entry.mapping(("name", "parts"), ("grounded", "snapshots"))
        members = _names(own, "parts", parts)
        new = Subassembly(own["name"].text(), members, _names(own, "grounded", members), _snapshots(own, mates))
        crossed = (other for other in subassemblies if set(other.parts) & set(members))
        if new.name in (*parts, *(other.name for other in subassemblies)) or not 1 < len(members) < len(parts):
            raise entry.error("give it a name of its own, and two or more of the parts, but not all.")
        if not all(set(other.parts) < set(members) or set(members) < set(other.parts) for other in crossed):
            raise entry.error("it shares some parts with another subassembly. Let one hold the other, or part them.")
        subassemblies.append(new)
        if sum(members[0] in other.parts for other in subassemblies) > MAX_NESTING:
            raise entry.error(f"subassemblies are nested over the limit of {MAX_NESTING} levels. Flatten them.")
    return replace(
        assembly,
        preassembled=_groups(keys, assembly.preassembled, parts),
        grounded=_names(keys, "grounded", parts),
        snapshots=_snapshots(keys, mates),
        subassemblies=tuple(subassemblies),
        order=_names(keys, "order", parts),
        as_listed="as_listed" in keys and keys["as_listed"].flag(),
    )


def declarations(keys: dict[str, Entry], parts: Collection[str]) -> tuple[Assumption, ...]:
    """Reads the declarations of an assembly file, which may name only its own parts."""
    found = []
    for entry in listed_in(keys, "declared", "declaration", MAX_ASSUMPTIONS):
        own = entry.mapping(("kind", "parts"), ("text",))
        if remedy := DECLARED_ELSEWHERE.get(own["kind"].text()):
            raise own["kind"].error(remedy)
        kind, names = own["kind"].choice("kind", DECLARED_KINDS), _names(own, "parts", parts)
        if not names:
            raise own["parts"].error("list at least one part.")
        found.append(Assumption(kind, names, own["text"].text() if "text" in own else ""))
    return tuple(found)


def structure_json(assembly: Assembly) -> dict[str, object]:
    return {
        "preassembled": [unit for unit in assembly.units if len(unit) > 1],
        "grounded": assembly.grounded,
        "snapshots": [asdict(snapshot) for snapshot in assembly.snapshots],
        "subassemblies": [asdict(subassembly) for subassembly in assembly.subassemblies],
        "order": assembly.order,
        "declared": [declaration.to_json() for declaration in assembly.declared],
        "as_listed": assembly.as_listed,
    }


def _names(keys: dict[str, Entry], key: str, known: Collection[str], kind: str = "part") -> tuple[str, ...]:
    if key not in keys:
        return ()
    names = tuple(entry.choice(kind, known) for entry in ([keys[key]] if keys[key].is_text else keys[key].sequence()))
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise keys[key].error(f"{twice[0]!r} is listed twice. Remove one.")
    return names


def _snapshots(keys: dict[str, Entry], mates: Collection[str]) -> tuple[Snapshot, ...]:
    described = (
        entry.mapping(("name",), ("add", "drop")) for entry in listed_in(keys, "snapshots", "snapshot", MAX_SNAPSHOTS)
    )
    return tuple(
        Snapshot(own["name"].text(), _names(own, "add", mates, "mate"), _names(own, "drop", mates, "mate"))
        for own in described
    )


def _groups(keys: dict[str, Entry], known: tuple[Unit, ...], parts: Collection[str]) -> tuple[Unit, ...]:
    groups = list(known)
    for group in listed_in(keys, "preassembled", "preassembled group"):
        groups.append(tuple(member.choice("part", parts) for member in group.sequence()))
        names = [name for members in groups for name in members]
        if len(groups[-1]) < 2 or len(set(names)) != len(names):
            raise group.error("list two or more parts, and each part in one group only.")
    return tuple(groups)
