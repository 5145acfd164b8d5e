"""The SoC error of the default estimator on measured cycles that its cell was not fitted to.

Run: CELLWIRE_DATA=FOLDER python benchmarks/accuracy.py [--all-methods]
"""

import functools
import os
import sys
import warnings
from pathlib import Path

import numpy as np

import cellwire as cw

WORKBOOK = "calce_a123/A1-007-DST-US06-FUDS-25-20120827.xlsx"
LOGS = {
    "C/20": ("panasonic_18650pf/25C/*C20*", {}),
    "Cycle_1": ("panasonic_18650pf/25C/*Cycle_1*", {}),
    "Cycle_2": ("panasonic_18650pf/25C/*Cycle_2*", {}),
    "US06": ("panasonic_18650pf/25C/*US06*", {}),
    "HWFET": ("panasonic_18650pf/25C/*HWFT*", {}),
    "HPPC": ("panasonic_18650pf/25C/*HPPC*", {}),
    "UDDS 0 °C": ("panasonic_18650pf/0C/*UDDS*", {}),
    "US06 0 °C": ("panasonic_18650pf/0C/*US06*", {}),
    "LFP discharge": ("calce_a123/Discharge.xlsx", {}),
    "LFP charge": ("calce_a123/Charge.xlsx", {}),
    "LFP DST": (WORKBOOK, {"sheet": "DST", "steps": "8-9"}),
    "LFP US06": (WORKBOOK, {"sheet": "US06", "steps": "16-17"}),
    "LFP FUDS": (WORKBOOK, {"sheet": "FUDS_", "steps": "24-25"}),
}
# The drives to fit on, and those to score on.
CASES = [
    (["Cycle_1"], ["Cycle_2", "US06", "HWFET"]),
    (["LFP DST"], ["LFP US06", "LFP FUDS"]),
    (["Cycle_1", "UDDS 0 °C"], ["US06 0 °C"]),
    (["US06"], ["Cycle_1", "Cycle_2", "HWFET"]),
    (["HPPC"], ["Cycle_1", "Cycle_2", "US06", "HWFET"]),
    (["LFP FUDS"], ["LFP DST", "LFP US06"]),
    (["Cycle_1", "US06 0 °C"], ["UDDS 0 °C"]),
    (["Cycle_1"], ["UDDS 0 °C", "US06 0 °C"]),
]


@functools.cache
def read(folder, name):
    pattern, options = LOGS[name]
    with warnings.catch_warnings(action="ignore", category=cw.CellwireWarning):
        return cw.read_log(next(folder.glob(pattern)), **options)


def fitted_cell(folder, drives):
    slow = ["LFP discharge", "LFP charge"] if "LFP" in drives[0] else ["C/20"]
    return cw.fit([read(folder, n) for n in slow], [read(folder, n) for n in drives]).cell


def compared(folder, fitted, scored, methods):
    # The A123's three profiles share a file, whose name would be taken for the fitted log's.
    cell = fitted_cell(folder, fitted).replace(description="")
    return cw.compare([read(folder, name) for name in scored], cell, methods=methods)


def main(folder, methods):
    print("| fit on | score on | start | join | offset | in band | soc_std | best other |")
    print("| --- " * 8 + "|")
    for fitted, scored in CASES:
        found = compared(folder, fitted, scored, methods)
        rmse = np.array([[found.score(m, s).rmse for s in found.scenarios] for m in found.methods])
        row = found.methods.index("FilterBank")
        others = np.delete(rmse, row, axis=0)
        whole = found.score("FilterBank")
        cells = [
            ", ".join(fitted),
            ", ".join(scored),
            *(f"{100 * value:.2f}" for value in rmse[row]),
            f"{100 * whole.coverage:.0f} %",
            f"{100 * whole.mean_std:.1f}",
            ", ".join(f"{100 * value:.2f}" for value in others.min(axis=0)) if len(others) else "",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if not os.environ.get("CELLWIRE_DATA"):
        print("Skipped: set CELLWIRE_DATA to the folder of measured data (see docs/data.md).")
    else:
        main(Path(os.environ["CELLWIRE_DATA"]), None if sys.argv[1:] else ["FilterBank"])
