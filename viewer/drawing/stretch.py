"""Places things along a line so that the wires between them are as short as they can be.

This is the linear programme of Gansner, Koutsofios, North and Vo (1993). Its matrix is that of a
network, so whole gaps and offsets give whole positions.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cellwire.viewer.drawing.sheet import Part

_COMPACTION = 1e-3


class Gap(NamedTuple):
    """``after`` lies at least ``least`` beyond ``before``."""

    before: Part
    after: Part
    least: int


class Pull(NamedTuple):
    """``second`` would best lie ``offset`` beyond ``first``."""

    first: Part
    second: Part
    offset: int = 0
    weight: float = 1.0


def positions(parts: Sequence[Part], gaps: Sequence[Gap], pulls: Sequence[Pull]) -> list[int]:
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    index = {part: number for number, part in enumerate(parts)}
    # Each row is (the terms of a sum, its upper bound). A pull's stretch is one more variable.
    rows = [([(index[gap.before], 1), (index[gap.after], -1)], -gap.least) for gap in gaps]
    for stretch, pull in enumerate(pulls, len(parts)):
        for sign in (1, -1):
            terms = [(index[pull.second], sign), (index[pull.first], -sign), (stretch, -1)]
            rows.append((terms, sign * pull.offset))
    if not rows:
        return [0] * len(parts)
    entries = [(row, *term) for row, (terms, _) in enumerate(rows) for term in terms]
    row_numbers, variables, factors = np.array(entries).T
    costs = [_COMPACTION] * len(parts) + [pull.weight for pull in pulls]
    matrix = coo_array((factors, (row_numbers, variables)), shape=(len(rows), len(costs)))
    solution = linprog(costs, matrix, [bound for _, bound in rows], method="highs-ds")
    return [round(position) for position in solution.x[: len(parts)]]
