"""The colours that parts have in every view."""

import colorsys

Colour = tuple[int, int, int]

ROBOT, FIXED, LOCKED, DIMMED = (190, 200, 212), (232, 226, 214), (214, 48, 49), (205, 208, 212)


def part_colour(index: int) -> Colour:
    red, green, blue = colorsys.hls_to_rgb((0.58 + 0.382 * index) % 1, 0.6, 0.55)
    return round(255 * red), round(255 * green), round(255 * blue)
