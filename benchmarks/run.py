"""Runs the benchmarks, and prints Markdown tables with each target beside its figure."""

import argparse
import importlib
import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import harness

HERE = Path(__file__).parent
SECTIONS = ("peers", "estimators", "startup", "scaling", "streaming", "cores", "debugger")
SCRIPTS = ("reading", "fitting", "accuracy")
"""These print their own reports and run only when named. Some need the measured data."""


def describe_machine() -> str:
    tools = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "cellwire"))
    system = f"{platform.system()} on {platform.machine()} with {os.cpu_count()} cores"
    return f"{system}; Python {platform.python_version()}, {tools}."


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    choices = f"{', '.join(SECTIONS)} (the default), {', '.join(SCRIPTS)}, or all"
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=choices)
    chosen = parser.parse_args().sections or SECTIONS
    if unknown := set(chosen) - {*SECTIONS, *SCRIPTS, "all"}:
        parser.error(f"there is no section {unknown.pop()}. Choose from {choices}.")
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    print(describe_machine(), end="\n\n")
    for name in (*SECTIONS, *SCRIPTS) if "all" in chosen else chosen:
        print(f"## {name}\n", flush=True)
        if name in SECTIONS:
            importlib.import_module(name).main()
        elif subprocess.run([sys.executable, HERE / f"{name}.py"]).returncode:
            harness.missed.append(f"{name} failed")
    for what in harness.missed:
        print(f"Missed: {what}", file=sys.stderr)
    return 1 if harness.missed else 0


if __name__ == "__main__":
    sys.exit(main())
