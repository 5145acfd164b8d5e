"""Lets diagrams and results show themselves, though the solver may not import the viewer."""

from __future__ import annotations

import pkgutil
from typing import Any

RENDERERS: dict[str, str] = {}
"""For each kind of display, the ``module:function`` that makes it. ``cellwire`` fills this in."""


def render(kind: str, *arguments: Any, **options: Any) -> Any:
    return pkgutil.resolve_name(RENDERERS[kind])(*arguments, **options)
