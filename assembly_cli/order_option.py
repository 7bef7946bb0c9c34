"""The names that --order gives, where a part's name may itself hold commas."""

from collections.abc import Collection, Sequence


def part_order(pieces: Sequence[str], names: Collection[str]) -> tuple[str, ...]:
    """Joins again what was split at the commas of a name. A piece that belongs to no name is left as it is."""
    if set(pieces) <= set(names) and len(set(pieces)) == len(pieces):
        return tuple(pieces)
    known = {_spaceless(name): name for name in names}
    longest = max(name.count(",") for name in names) + 1
    # For each place, the names that start there and where they end. Those after which the rest reads well come first.
    starting: dict[int, list[tuple[str, int]]] = {}
    readable = {len(pieces)}
    for start in reversed(range(len(pieces))):
        ends = range(min(start + longest, len(pieces)), start, -1)
        found = [(known[key], end) for end in ends if (key := _spaceless(",".join(pieces[start:end]))) in known]
        starting[start] = [(name, end) for name, end in found if end in readable] or found
        if any(end in readable for _, end in found):
            readable.add(start)
    order: list[str] = []
    place = 0
    while place < len(pieces):
        unused = [(name, end) for name, end in starting[place] if name not in order]
        name, place = (unused or starting[place] or [(pieces[place], place + 1)])[0]
        order.append(name)
    return tuple(order)


def _spaceless(name: str) -> str:
    return ",".join(piece.strip() for piece in name.split(","))
