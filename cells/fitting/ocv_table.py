"""Reading a table of open-circuit voltage over SoC, however its columns are named."""

from __future__ import annotations

import numpy as np

from cellwire.cells.logs.arrays import Floats
from cellwire.cells.logs.headers import Column, split_header, unit_named
from cellwire.cells.logs.table import Table
from cellwire.cells.ocv import OCV
from cellwire.cells.slow_test import rising
from cellwire.solver.errors import InputError, listing, warn

_SOC = ("soc", "stateofcharge", "ladezustand")
_DEPTH = ("dod", "depthofdischarge")
_VOLTAGE = ("ocv", "ocp", "volt", "spannung", "potential")
_MOST_VOLTS = 1500
_DENSE = 200


def ocv_from_table(table: Table) -> OCV:
    """The curve in a table of SoC, or depth of discharge, and voltage."""
    soc_name, voltage_names = _columns(table)
    soc = _soc(table, soc_name)
    voltage = np.mean([_volts(table, name) for name in voltage_names], axis=0)
    known = np.isfinite(soc + voltage)
    if not known.all():
        where = table.where(known.argmin())
        table.notes.repaired.append(f"Rows with an empty cell were left out, first at {where}.")
    for note in (*table.notes.repaired, *table.notes.doubted):
        warn(f"{table.source}: {note}")
    soc, voltage = np.unique([soc[known], voltage[known]], axis=1)
    if len(soc) < 2 or np.ptp(soc) < 0.2:
        table.refuse(f"'{soc_name}' must run over most of 0 to 1, or of 0 to 100 %.")
    if len(soc) > _DENSE and voltage[-1] > voltage[0]:
        soc, first = np.unique(soc, return_index=True)
        voltage = rising(voltage[first])
    try:
        return OCV(soc=tuple(soc), voltage=tuple(voltage))
    except InputError as error:
        table.refuse(str(error))


def _is_named(header: str, words: tuple[str, ...]) -> bool:
    return any(word in "".join(split_header(header)[0]) for word in words)


def _columns(table: Table) -> tuple[str, list[str]]:
    """The column of SoC, and that of voltage, or those of a charge and a discharge."""
    names = [name for name in table.names if table.is_numeric(name) and not table.is_empty(name)]
    socs = [name for name in names if _is_named(name, _SOC)]
    socs = socs or [name for name in names if _is_named(name, _DEPTH)]
    others = [name for name in names if not _is_named(name, _SOC + _DEPTH)]
    voltages = [name for name in others if _is_named(name, _VOLTAGE) or _unit(table, name)]
    if len(names) == 2 and not socs:
        # SoC starts near 0, and voltage does not.
        by_range = sorted(names, key=lambda name: _least_share(table.numbers(name)))
        if split_header(by_range[0])[0] in [(), ("z",), ("x",)]:
            socs, voltages = by_range[:1], by_range[1:]
    voltages = voltages or others
    ways = {_is_named(name, ("dis",)) for name in voltages if _is_named(name, ("charg", "chg"))}
    if len(socs) != 1 or not (len(voltages) == 1 or len(voltages) == len(ways) == 2):
        table.refuse(
            "this is neither a log, with time, current and voltage, nor an OCV table, with one "
            f"column named SoC and one named OCV. Its columns are {listing(table.names)}."
        )
    return socs[0], voltages


def _least_share(values: Floats) -> float:
    return float(np.nanmin(values) / max(np.nanmax(values), 1e-9))


def _soc(table: Table, name: str) -> Floats:
    values = table.numbers(name)
    fraction = values / 100 if np.nanmax(values, initial=0) > 1.5 else values
    if (wild := (fraction < -0.1) | (fraction > 1.1)).any():
        problem = f"{values[wild.argmax()]:g} in '{name}' is outside 0 to 100 %. Correct it."
        table.refuse(problem, int(wild.argmax()))
    return fraction if _is_named(name, _SOC) or not _is_named(name, _DEPTH) else 1 - fraction


def _unit(table: Table, name: str) -> str | None:
    words, unit = split_header(name)
    return unit_named(unit or table.units.get(name) or "".join(words[-1:]) or "?", "V")


def _volts(table: Table, name: str) -> Floats:
    unit = _unit(table, name)
    if unit is None and np.nanmax(table.numbers(name), initial=0) > _MOST_VOLTS:
        unit = "mV"
        table.notes.repaired.append(f"'{name}' has no unit, and by its size was read in mV.")
    return Column(name, unit).read(table)
