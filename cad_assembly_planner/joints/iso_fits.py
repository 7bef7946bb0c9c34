"""The limits of ISO 286 fits, such as H7/p6, for diameters of up to 250 mm."""

import re
from bisect import bisect_left

STEPS = (3, 6, 10, 18, 30, 50, 80, 120, 180, 250)  # mm; each column below holds up to one of these
# In µm. Above 50 mm the standard splits the steps for r and s, and these are the middle values.
GRADES = {
    4: (3, 4, 4, 5, 6, 7, 8, 10, 12, 14),
    5: (4, 5, 6, 8, 9, 11, 13, 15, 18, 20),
    6: (6, 8, 9, 11, 13, 16, 19, 22, 25, 29),
    7: (10, 12, 15, 18, 21, 25, 30, 35, 40, 46),
    8: (14, 18, 22, 27, 33, 39, 46, 54, 63, 72),
    9: (25, 30, 36, 43, 52, 62, 74, 87, 100, 115),
    10: (40, 48, 58, 70, 84, 100, 120, 140, 160, 185),
    11: (60, 75, 90, 110, 130, 160, 190, 220, 250, 290),
}
UPPER_LIMITS = {
    "d": (-20, -30, -40, -50, -65, -80, -100, -120, -145, -170),
    "e": (-14, -20, -25, -32, -40, -50, -60, -72, -85, -100),
    "f": (-6, -10, -13, -16, -20, -25, -30, -36, -43, -50),
    "g": (-2, -4, -5, -6, -7, -9, -10, -12, -14, -15),
    "h": (0,) * 10,
}
LOWER_LIMITS = {
    "k": (0, 1, 1, 1, 2, 2, 2, 3, 3, 4),
    "m": (2, 4, 6, 7, 8, 9, 11, 13, 15, 17),
    "n": (4, 8, 10, 12, 15, 17, 20, 23, 27, 31),
    "p": (6, 12, 15, 18, 22, 26, 32, 37, 43, 50),
    "r": (10, 15, 19, 23, 28, 34, 42, 52, 65, 80),
    "s": (14, 19, 23, 28, 35, 43, 56, 75, 100, 130),
}
_FIT = re.compile(r"([D-HKMNPRS]|JS)([5-9]|1[01])\s*/\s*([d-hkmnprs]|js)([5-9]|1[01])")


def is_iso_fit(text: str) -> bool:
    return bool(_FIT.fullmatch(text))


def interference_range(fit: str, diameter: float) -> tuple[float, float]:
    """Returns the least and the greatest interference on the diameter, in metres. A clearance is negative."""
    match = _FIT.fullmatch(fit)
    assert match, fit
    column = min(bisect_left(STEPS, round(1000 * diameter, 2)), len(STEPS) - 1)
    hole, shaft = _hole_limits(match[1], int(match[2]), column), _shaft_limits(match[3], int(match[4]), column)
    return (shaft[0] - hole[1]) / 1e6, (shaft[1] - hole[0]) / 1e6


def mean_interference(fit: str, diameter: float) -> float:
    return sum(interference_range(fit, diameter)) / 2


def _shaft_limits(letter: str, grade: int, column: int) -> tuple[float, float]:
    width = GRADES[grade][column]
    if letter == "js":
        return -width / 2, width / 2
    low = UPPER_LIMITS[letter][column] - width if letter in UPPER_LIMITS else LOWER_LIMITS[letter][column]
    return low, low + width


def _hole_limits(letter: str, grade: int, column: int) -> tuple[float, float]:
    """A hole mirrors the shaft of its letter. In the fine grades, K to S move up by one step of the grades."""
    low, high = _shaft_limits(letter.lower(), grade, column)
    is_moved = letter.lower() in LOWER_LIMITS and column > 0 and grade <= (8 if letter in "KMN" else 7)
    shift = (GRADES[grade][column] - GRADES[grade - 1][column]) * is_moved
    return shift - high, shift - low
