"""Timing and tables for the benchmarks. It needs only the standard library."""

import gc
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

missed: list[str] = []
"""The targets that were not met."""


def best_seconds(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least time of each work. They take turns, so that all meet the same load.

    Processor time stands in for the clock where it is shorter, as it is on a busy machine.
    """
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            gc.collect()
            clock, processor = time.perf_counter(), time.process_time()
            work()
            taken = min(time.perf_counter() - clock, time.process_time() - processor)
            best[index] = min(best[index], taken)
    return best


def process_seconds(command: Sequence[Any], **options: Any) -> float:
    """The time of a whole process, by the clock."""
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    return time.perf_counter() - started


def figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 99.95 or isinstance(number, int) else f"{number:#.3g}"


def at_least(what: str, ratio: float, target: float) -> list[str]:
    return _judged(what, ratio, f"at least {target:g}", ratio >= target)


def at_most(what: str, ratio: float, target: float) -> list[str]:
    return _judged(what, ratio, f"at most {target:g}", ratio <= target)


def _judged(what: str, ratio: float, target: str, is_met: bool) -> list[str]:
    if not is_met:
        missed.append(what)
    return [what, figure(ratio), target if is_met else f"{target}: **missed**"]


def print_table(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        cells = [cell if isinstance(cell, str) else figure(cell) for cell in row]
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def print_targets(*rows: Sequence[str]) -> None:
    print_table(["ratio", "measured", "target"], rows)
