"""The last few samples of a signal."""

from __future__ import annotations

import numpy as np

from cellwire.solver import Array, Component, state

MOST_SAMPLES = 10_000_000


class History(Component):
    """A ring of ``length`` samples."""

    samples: Array = state()
    position: int = state()

    def __init__(self, length: int, initial: float) -> None:
        self.samples = np.full(max(length, 1), initial)

    def oldest(self) -> float:
        return self.samples[self.position]  # type: ignore[no-any-return]

    def push(self, value: float) -> None:
        self.samples[self.position] = value
        self.position = self.position + 1 if self.position + 1 < len(self.samples) else 0
