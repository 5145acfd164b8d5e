"""The sizes of a drawing's lettering and boxes, in pixels."""

from __future__ import annotations

import unicodedata

NAME_SIZE = 13
TYPE_SIZE = 10.5
PORT_SIZE = 10.5
NOTE_SIZE = 10

PADDING = 9
TOP = 7
"""From a part's first row to the top of its box."""
HEADER = 37
FIRST_PORT_ROW = 3
NOTE_HEIGHT = 14
MARGIN = 24


def text_width(text: str, size: float, bold: bool = False) -> float:
    """Room enough in DejaVu Sans, the widest of the fonts that a drawing may be shown in."""
    return sum(map(_advance, text)) * size * (1.13 if bold else 1.0)


def _advance(letter: str) -> float:
    if letter in "ijlIJ.,:;'| ":
        return 0.32
    if letter in "frt-/()[]":
        return 0.42
    if letter in "mwMW%@…" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    return 0.63 if letter.isascii() and (letter.islower() or letter.isdigit()) else 0.78
