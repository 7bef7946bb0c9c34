"""Lists many assumptions of one topic as one, so that a person can read them. Every part and figure is kept."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from cad_assembly_planner.model.assumption import Assumption

LEAST_GROUP = 4  # fewer read better as sentences of their own


def grouped(assumptions: Iterable[Assumption]) -> tuple[Assumption, ...]:
    """Each group stands where its first member stood."""
    topics: dict[object, list[Assumption]] = defaultdict(list)
    for each in assumptions:
        topics[(each.kind, each.entry.heading) if each.entry else each].append(each)
    groups = ([_group(alike)] if len(alike) >= LEAST_GROUP else alike for alike in topics.values())
    return tuple(each for group in groups for each in group)


def _group(members: Sequence[Assumption]) -> Assumption:
    entries = [each.entry for each in members if each.entry]
    subjects: dict[str, list[str]] = defaultdict(list)
    shared = entries[0].figure if len({entry.figure for entry in entries}) == 1 else ""
    for entry in entries:
        subjects[entry.detail if shared else f"{entry.detail} {entry.figure}"].append(entry.subject)
    lists = "; ".join(f"{_in_full(own)} {detail}".strip() for detail, own in subjects.items())
    parts = tuple(dict.fromkeys(name for each in members for name in each.parts))
    text = f"{entries[0].heading.format(count=len(members))} {lists}{shared and f'; all {shared}'}."
    return Assumption(members[0].kind, parts, text, members=tuple(members))


def _in_full(subjects: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(subjects[:-1]), subjects[-1]]))
