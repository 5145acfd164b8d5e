"""Whole processes: the help, a first run that compiles, and a warm run."""

import os
import subprocess
import sys
import tempfile

from harness import at_most, print_table, print_targets, process_seconds

HEAVY = ("numpy", "numba", "networkx", "yaml")
HEAVIER = ("scipy", "polars", "matplotlib", "cvxpy", "pydantic", "llvmlite", "distributed")
CELLWIRE = [sys.executable, "-m", "cellwire"]
REPEATS = 5


def heavy_imports_of_help() -> int:
    command = [sys.executable, "-X", "importtime", "-m", "cellwire", "--help"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return len({line.rpartition("|")[2].strip() for line in lines} & {*HEAVY, *HEAVIER})


def main() -> None:
    commands = {
        f"Python that imports {', '.join(HEAVY)}": [
            sys.executable,
            "-c",
            f"import {','.join(HEAVY)}",
        ],
        "`cellwire --help`": [*CELLWIRE, "--help"],
        "`cellwire run ekf`, warm": [*CELLWIRE, "run", "ekf"],
    }
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"CELLWIRE_CACHE": cache}
        cold = process_seconds([*CELLWIRE, "run", "ekf"], env=environment)
        rounds = [
            [process_seconds(command, env=environment) for command in commands.values()]
            for _ in range(REPEATS)
        ]
    imports, _, warm = best = [min(column) for column in zip(*rounds, strict=True)]
    rows = [*zip(commands, best, strict=True), ("`cellwire run ekf`, first, compiling", cold)]
    print_table(["process", "seconds"], rows)
    print_targets(
        at_most("a warm run to the bare imports", warm / imports, 2.5),
        at_most("heavy packages that `--help` imports", heavy_imports_of_help(), 0),
    )
