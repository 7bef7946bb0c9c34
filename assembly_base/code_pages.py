"""Decodes text that is not UTF-8, by guessing its Windows code page.

General detectors need whole sentences, but CAD files hold only a few short names. So each code page is scored by how
common the decoded characters are in its script.
"""

# ruff: noqa: RUF001

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import islice, pairwise

WESTERN = "cp1252"
CODE_PAGES = {WESTERN: "Windows-1252", "cp1251": "cp1251", "gbk": "GBK", "cp932": "Shift-JIS", "cp949": "cp949"}
WORD = re.compile(rb"[A-Za-z]{0,2}[\x80-\xff][\x40-\x7e\x80-\xff]{0,200}")
MAX_WORDS = 300
# Costs are about -ln(probability) of a character.
ASCII_COST, ODD_COST, WESTERN_LEAD = 3.0, 14.0, 3.0
WESTERN_LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüýßœšžÿðþ"
WESTERN_SIGNS = "°µ±×²³½¼¾®©™€£§·–—‘’“”«»…ºª\xa0Øø"
CYRILLIC_BY_FREQUENCY = "оаеинтрклсвпмдуыбшзгчйьяжхцюфщэіёъїє"
NO_VOWEL = re.compile("[бвгджзйклмнпрстфхцчшщъь]{3,}", re.IGNORECASE)
COMMON_CHINESE = (
    "零件装配体部组底座板盖轴承齿轮螺栓母钉丝垫圈片销键弹簧支架壳箱机电动连接杆套筒法兰上下左右前后内外大小中主从"
    "固定块头管环带链滑导轨槽孔面侧顶端臂手柄把夹具工模型塞活缸阀泵密封压紧六角圆柱形方长短调节转传器盘台框门脚"
)
COMMON_JAPANESE = "部品組立図台座板蓋軸受歯車本体上下左右前後内外大小中固定金具取付用穴付六角平押支持柱枠側底天筒管棒輪"
COMMON_KOREAN = (
    "부품조립체베이스판덮개축어기볼트너와셔나사핀프링브라켓래킷하우징커버모터상단좌측면몸통본바닥받침대고정지레임"
    "샤풀리벨가드블록럭플롤러휠퀴손잡뚜껑케캡파인서도의연결로크암전후내외소중앞뒤위아멍구동장치실린더피톤밸관원형"
)

_used: ContextVar[dict[str, None] | None] = ContextVar("code_pages", default=None)


@contextmanager
def noting_code_pages() -> Iterator[dict[str, None]]:
    """Collects the names of the code pages that are guessed meanwhile, other than Windows-1252."""
    token = _used.set(used := dict[str, None]())
    try:
        yield used
    finally:
        _used.reset(token)


def legacy_text(data: bytes) -> str:
    """Decodes as UTF-8 where that is valid, and by code page elsewhere, so a stray byte does not garble a file."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        words = list(dict.fromkeys(match[0] for match in islice(WORD.finditer(data), 100 * MAX_WORDS)))
    legacy = [word for word in words if not _is_utf8(word)]
    page = min(CODE_PAGES, key=lambda page: _cost(legacy[:MAX_WORDS], page) - WESTERN_LEAD * (page == WESTERN))
    if page == WESTERN:
        return data.decode("utf-8", "or_windows_1252")
    if (used := _used.get()) is not None:
        used[CODE_PAGES[page]] = None
    if 2 * len(legacy) >= len(words):  # the others are valid UTF-8 only by chance
        return data.decode(page, "replace")
    return WORD.sub(
        lambda word: word[0] if _is_utf8(word[0]) else word[0].decode(page, "replace").encode(), data
    ).decode(errors="replace")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode(WESTERN, "replace"), error.end


codecs.register_error("or_windows_1252", _as_windows_1252)


def _is_utf8(word: bytes) -> bool:
    return "\ufffd" not in codecs.utf_8_decode(word, "replace", len(word) < 200)[0]


def _cost(words: list[bytes], page: str) -> float:
    total = 0.0
    for text in (word.decode(page, "replace") for word in words):
        total += sum(_character_cost(character, page) for character in text)
        total += ODD_COST * bool(page == "cp1251" and NO_VOWEL.fullmatch(text))
        for first, second in pairwise(text):
            if first.isalpha() and second.isalpha() and not (first.isascii() and second.isascii()):
                mixed = first.isascii() != second.isascii()
                # Western accented letters usually neighbour ASCII letters, and letters of other scripts do not.
                total += 4.0 * (mixed != (page == WESTERN)) + 5.0 * (first.islower() and second.isupper())
                total += 1.0 * (first.isupper() and second.isupper())
    return total


@cache
def _character_cost(character: str, page: str) -> float:
    if character.isascii():
        return ASCII_COST
    if character == "\ufffd":
        return 2 * ODD_COST
    if page == WESTERN:
        return 4.0 if character.lower() in WESTERN_LETTERS or character in WESTERN_SIGNS else 9.0
    if page == "cp1251":
        rank = CYRILLIC_BY_FREQUENCY.find(character.lower())
        return 2.3 + 0.1 * rank + 0.5 * character.isupper() if rank >= 0 else 5.0 if character in "№°«»–—" else 10.0
    code = character.encode(page, "replace")
    if page == "cp932":
        if "ぁ" <= character <= "ー" or character in COMMON_JAPANESE:
            return 4.5
        return 7.0 if len(code) == 1 else 8.5 if b"\x81" <= code < b"\x85" or b"\x88" <= code < b"\x99" else ODD_COST
    common, last = (COMMON_CHINESE, 0xD7) if page == "gbk" else (COMMON_KOREAN, 0xC8)
    if character in common:
        return 5.0
    is_everyday = len(code) == 2 and code[1] > 0xA0 and (0xB0 <= code[0] <= last or code[0] in (0xA1, 0xA3))
    return 9.0 if is_everyday else ODD_COST
