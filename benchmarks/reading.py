"""How read_log compares with a bare polars read of the same CSV, and how it grows with its size.

Run: python benchmarks/reading.py [ROWS]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from cellwire.cells.logs import read_log

REPEATS = 3
# Linux keeps a parent's peak in getrusage across exec, but not in VmHWM.
PEAK_MEMORY = """
import re, sys
from cellwire.cells.logs import read_log
if sys.argv[1:]:
    read_log(sys.argv[1])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def write_log(path: Path, rows: int) -> None:
    """A simulated cell under a load that changes every ten seconds, logged at about 10 Hz."""
    random = np.random.default_rng(0)
    current = np.repeat(random.normal(0, 2, rows // 100 + 1), 100)[:rows]
    columns = {
        "time": np.arange(rows) * 0.1 + random.uniform(0, 0.01, rows),
        "current": current,
        "voltage": 3.7 - 0.03 * current + random.normal(0, 0.001, rows),
        "temperature": random.normal(25, 0.1, rows),
    }
    pl.DataFrame(columns).write_csv(path, float_precision=4)


def fastest(path: Path) -> list[float]:
    """The best seconds of polars and of read_log, taking turns so that both meet the same load."""
    seconds = np.empty((REPEATS, 2))
    for repeat in range(REPEATS):
        for k, read in enumerate([pl.read_csv, read_log]):
            start = time.perf_counter()
            read(path)
            seconds[repeat, k] = time.perf_counter() - start
    return seconds.min(axis=0).tolist()


def peak_bytes(*path: Path) -> float:
    if sys.platform != "linux":
        return np.nan
    return 1024 * int(subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, *path]))


def main(most_rows: int) -> None:
    idle = peak_bytes()
    print("      rows  polars (s)  read_log (s)  ratio  ns a row  bytes a row")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for rows in (most_rows // 4, most_rows // 2, most_rows):
            write_log(path, rows)
            bare, ours = fastest(path)
            print(
                f"{rows:10,}  {bare:10.2f}  {ours:12.2f}  {ours / bare:5.2f}  "
                f"{1e9 * ours / rows:8.0f}  {(peak_bytes(path) - idle) / rows:11.0f}"
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000_000)
