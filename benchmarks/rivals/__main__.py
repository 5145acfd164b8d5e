"""Checks and times one tool: python -m rivals MODULE DIAGRAM REFERENCE.npz RESULT.json"""

import importlib
import json
import sys
import time
from pathlib import Path

import numpy as np
from harness import best_seconds

from rivals.model import check_agreement

module, diagram, reference_file, result_file = sys.argv[1:]
reference = np.load(reference_file)
expected = reference[diagram]
build = getattr(importlib.import_module(f"rivals.{module}"), diagram)
run = build(reference["noise"] if diagram == "ekf" else len(expected))
started = time.perf_counter()
found = run()
first = time.perf_counter() - started
difference = check_agreement(module, found, expected)
(seconds,) = best_seconds(run, repeats=3 if first > 0.2 else 9)
result = {"step": seconds / len(expected), "first": first, "difference": difference}
Path(result_file).write_text(json.dumps(result))
