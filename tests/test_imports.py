"""Which folder may import which, and what must stay out of start-up."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["solver", "cells", "blocks", "diagrams", "viewer"]
# The parts of the solver that know nothing of blocks: errors, units and the reading of settings.
PLAIN_SOLVER = {"errors", "units", "display", "files", "yamlfile", "validation"}


def imports_in(folder):
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} must import by the full name"
                yield from ((file, f"{node.module}.{alias.name}") for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from ((file, alias.name) for alias in node.names)


@pytest.mark.parametrize("folder", LAYERS)
def test_a_folder_imports_only_those_before_it(folder):
    allowed = {*LAYERS[: LAYERS.index(folder) + 1], "__version__"}
    for file, name in imports_in(folder):
        package, layer, module, *_ = [*name.split("."), "", ""]
        if package == "cellwire":
            assert layer in allowed, f"{file} imports {name}"
            if (folder, layer) == ("cells", "solver"):
                assert module in PLAIN_SOLVER, f"{file} imports {name}"


def modules_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


HEAVY = {"matplotlib", "cvxpy", "http.server", "scipy", "polars", "numba", "dask"}


def test_import_and_help_load_nothing_heavy():
    loaded = modules_after("import cellwire.cli; cellwire.cli.main(['--help'])")
    assert not loaded & (HEAVY | {"numpy", "networkx", "pydantic"})


def test_a_warm_run_loads_nothing_heavy():
    run = "import cellwire.cli; assert cellwire.cli.main(['run', 'ekf']) == 0"
    modules_after(run)
    assert not modules_after(run) & HEAVY
