"""What the reader has to say about a file."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import SupportsInt


@dataclass
class Notes:
    """Sentences for the user. Repairs and doubts become warnings."""

    understood: list[str] = field(default_factory=list)
    repaired: list[str] = field(default_factory=list)
    doubted: list[str] = field(default_factory=list)


def counted(number: SupportsInt, noun: str) -> str:
    return f"{int(number):,} {noun}{'' if int(number) == 1 else 's'}"


def span(seconds: float) -> str:
    """A length of time, in the unit that a person would choose."""
    return f"{seconds:,.4g} s" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
