"""Reads a part's kind from its name. A name is only evidence: each caller also checks the shape."""

import re
from collections.abc import Mapping

# These words mark an accessory: a "motor mount" is not a motor.
ACCESSORIES = re.compile(
    r"(mount|holder|bracket|adapt|clamp|clip|guide|support|tension|seat|retainer|cutter|block|plate|spacer|coupl"
    r"|pulley|idler|stand|frame|halter|soporte|suporte|trap|tray|lid|wheel|gear|link|anchor|guard|panel)\w*"
)


def words(name: str) -> list[str]:
    """Returns the lower-case words of a path's last component, split at punctuation, digits and capitals."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.rpartition("/")[2])
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def kind_named(name: str, kinds: Mapping[str, str]) -> str | None:
    """Returns the first of `kinds` whose pattern matches a whole word of the name, or None for an accessory."""
    own = words(name)
    if any(ACCESSORIES.fullmatch(word) for word in own):
        return None
    return next((kind for kind, pattern in kinds.items() if any(re.fullmatch(pattern, word) for word in own)), None)
