"""A digest of everything that decides the rows of a sweep."""

from __future__ import annotations

import hashlib
import inspect
import pickle
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numpy as np

import cellwire
from cellwire.solver.block import Block
from cellwire.solver.diagram import Diagram
from cellwire.workflows.sweep.axes import Plan
from cellwire.workflows.sweep.job import Job
from cellwire.workflows.sweep.shipping import own_modules, own_types

DIGEST_LENGTH = 16


def fingerprint(job: Job, plan: Plan) -> str:
    digest = _Digest()
    digest.add([cellwire.__version__, job.engine, plan.axes, job.variants, own_types(job)])
    digest.add([file for module, file in own_modules(job).items() if module.__name__ != "__main__"])
    return digest.hash.hexdigest()[:DIGEST_LENGTH]


class _Digest:
    """Of content alone, so that it is the same in another process and after a file is touched."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self._seen: dict[Any, Any] = {}

    def add(self, value: Any) -> None:
        if isinstance(value, str | int | float | bytes | None):
            self.hash.update(f"{value!r},".encode(errors="backslashreplace"))
        elif isinstance(value, np.ndarray):
            self.add([value.shape, hashlib.sha256(value.tobytes()).digest()])
        elif isinstance(value, list | tuple):
            self.add(len(value))
            for item in value:
                self.add(item)
        elif isinstance(value, Mapping):
            self.add(list(value.items()))
        elif (key := value if isinstance(value, Path) else id(value)) in self._seen:
            self.add(self._seen[key][0])
        else:
            self._seen[key] = len(self._seen), value
            self.add(_content(value))


def _content(value: Any) -> Any:
    if isinstance(value, Path):
        with suppress(OSError), value.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
        return str(value)
    if isinstance(value, Diagram):
        recipe = getattr(value, "_recipe", None)
        return [
            [value.dt, value.duration, value.seed, value.record, value.outputs, value.blocks],
            [wire[:2] for wire in value.wires],
            [plot.names for plot in value.plots],
            recipe and [recipe.params, recipe.written],
        ]
    if isinstance(value, Block):
        return [type(value).__qualname__, value.settings]
    if hasattr(value, "model_dump"):
        return value.model_dump(mode="json")
    if isinstance(columns := getattr(value, "columns", None), Mapping):
        return columns
    return _code(value)


def _code(value: Any) -> Any:
    """What a class from a script or a notebook does, which no file of its own records."""
    if isinstance(value, type):
        return {k: v for k, v in vars(value).items() if isinstance(v, FunctionType)}
    if isinstance(value, FunctionType):
        used = [value.__globals__.get(name) for name in value.__code__.co_names]
        helpers = [v for v in used if inspect.isfunction(v) and v.__module__ == value.__module__]
        constants = [v for v in used if isinstance(v, int | float | str | np.ndarray)]
        return [value.__code__, helpers, constants]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    with suppress(Exception):  # a user's object may raise anything
        return pickle.dumps(value)
    return repr(value)
