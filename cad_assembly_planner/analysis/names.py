"""What a part's name says about it. A name is evidence only: each finding also looks at the shape."""

import re
from collections.abc import Mapping

# A part with one of these in its name belongs to the thing that the rest of the name says, and is not that thing.
ACCESSORIES = re.compile(
    r"(mount|holder|bracket|adapt|clamp|clip|guide|support|tension|seat|retainer|cutter|block|plate|spacer|coupl"
    r"|pulley|idler|stand|frame|halter|soporte|suporte|trap|tray|lid|wheel|gear|link|anchor|guard|panel)\w*"
)


def words(name: str) -> list[str]:
    """Of the last part of a path, in lower case, split at punctuation, digits and capitals."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.rpartition("/")[2])
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def kind_named(name: str, kinds: Mapping[str, str]) -> str | None:
    """The first of the `kinds` whose pattern matches a whole word of the name, unless it names an accessory."""
    own = words(name)
    if any(ACCESSORIES.fullmatch(word) for word in own):
        return None
    return next((kind for kind, pattern in kinds.items() if any(re.fullmatch(pattern, word) for word in own)), None)
