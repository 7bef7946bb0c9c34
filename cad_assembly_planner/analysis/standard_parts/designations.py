"""Reads the kind and the size of a standard part from its name."""

import re

from cad_assembly_planner.analysis.names import kind_named, words
from cad_assembly_planner.model.standards.thread_size import THREAD_SIZES, ThreadSize

NAMES = {
    "standoff": r"standoffs?|abstandsbolzen|entretoise",
    "circlip": r"circlips?|snapring|eclip|sicherungsring|seeger\w*",
    "nut": r"\w*nuts?|nyloc|\w*mutter|écrou|tuerca|porca|dado|гайка|\w*螺母|\w*ナット|너트",
    "shim": r"shims?|passscheibe",
    "washer": r"washers?|\w*scheibe|rondelle|arandela|arruela|шайба|\w*垫圈",
    "insert": r"inserts?|heatset|\w*einsatz",
    "screw": r"\w*screws?|bolts?|[sbf]hcs|grub|\w*schraube|vis|tornillo|parafuso|vite|"
    r"винт|болт|\w*螺[钉丝栓]|\w*ねじ|볼트",
    "pin": r"pins?|dowels?|\w*stift|goupille|штифт",
    "key": r"key|passfeder|clavette|chaveta|шпонка",
    "shaft": r"shaft|axle|welle|вал",
}
# The numbers of ISO and DIN standards.
STANDARDS = {
    "screw": "84 85 912 913 914 915 916 931 933 963 965 1207 1580 4014 4017 4026 4027 4028 4029 4762 6912 7045 7046 "
    "7049 7380 7981 7984 7985 7991 10642 14579 14580 14581 14583",
    "nut": "439 557 562 934 985 4032 4033 4034 4035 4161 7040 10511",
    "washer": "125 127 433 7089 7090 7092 7093 9021",
    "shim": "988",
    "pin": "7 1481 2338 6325 8734 8752",
    "circlip": "471 472 6799",
    "key": "773 6885",
}
_STANDARD = re.compile(r"(?<![a-z])(?:iso|din)[ _-]*(\d+)", re.IGNORECASE)
_RETAINING_RING = re.compile(r"(retaining|snap)[ _-]*ring|(?<![a-z])[ec][ _-]clip", re.IGNORECASE)
_METRIC = re.compile(r"(?<![a-z\d])m(\d{1,2}(?:[.,]\d|_[56](?![\d]|mm))?)(?!\d)", re.IGNORECASE)
_BY_LENGTH = re.compile(r"(?<![a-z])m\d+(?:[.,_]\d)?\s*[x×*]\s*\d", re.IGNORECASE)  # noqa: RUF001
_UNIFIED = re.compile(r"(?<![\d/])(\d/\d{1,2}|\d{1,2})\"?-(\d\d)(?!\d)")


def named_kind(name: str) -> str | None:
    standard = (kind for kind, numbers in STANDARDS.items() for n in _STANDARD.findall(name) if n in numbers.split())
    is_ring = _RETAINING_RING.search(name)
    by_size = "screw" if _BY_LENGTH.search(name) else None
    return next(standard, None) or ("circlip" if is_ring else kind_named(name, NAMES)) or by_size


def named_thread(name: str) -> ThreadSize | None:
    unified = (f"{'' if '/' in size else '#'}{size}-{count}" for size, count in _UNIFIED.findall(name))
    metric = (f"M{re.sub('[,_]', '.', size)}" for size in _METRIC.findall(name))
    return next((THREAD_SIZES[each] for each in (*metric, *unified) if each in THREAD_SIZES), None)


def is_named_left_hand(name: str) -> bool:
    return bool(re.search(r"\b(lh|left hand\w*|linksgewinde)\b", " ".join(words(name))))


def millimetres(length: float) -> str:
    return f"{round(1000 * length, 1):g}"


def is_dowel(name: str) -> bool:
    """Whether a pin's name makes it a standard one, as against any peg that somebody has called a pin."""
    return bool(_STANDARD.search(name) or re.search(r"dowel|passstift|zylinderstift|\d\s*(mm)?x\s*\d", name, re.I))
