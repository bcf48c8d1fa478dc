"""The columns of a list that hold no lengths: flags, forces and stiffnesses."""

import re

from compliant.errors import InputError
from compliant.readers.tables.cells import fold, is_missing, shown
from compliant.readers.tables.numbers import Numbers, is_number
from compliant.readers.tables.table import Table
from compliant.readers.tables.units import split_remark

FLAGS = ("one_sided", "grips")
SPRINGS = {f"{spring}_stiffness": spring for spring in ("normal", "shear", "bending", "torsion")}

_YES, _NO = (
    {"true", "yes", "y", "x", "1", "ja", "j", "wahr", "✓"},
    {"false", "no", "n", "0", "nein", "falsch"},
)
_NEWTONS = {"n": 1.0, "dan": 10.0, "kn": 1000.0, "kgf": 9.80665, "lbf": 4.4482216152605}
_SLIDING = {f"{force}/mm": newtons for force, newtons in _NEWTONS.items()} | {"n/m": 1e-3, "kn/m": 1.0}
_TURNING = {"nmm/rad": 1.0, "nm/rad": 1e3}
# For each key, the case's unit, and what other units are in it.
UNITS = {
    "force": ("N", _NEWTONS),
    **dict.fromkeys(("normal_stiffness", "shear_stiffness"), ("N/mm", _SLIDING)),
    **dict.fromkeys(("bending_stiffness", "torsion_stiffness"), ("N mm/rad", _TURNING)),
}


def flag(cell: str, numbers: Numbers) -> bool:
    """Whether a cell says yes. An empty one says no."""
    word = f"{numbers.read(cell, None):g}" if is_number(cell) else fold(cell)
    if word not in _YES | _NO and not is_missing(cell):
        raise InputError(f"{shown(cell)} is neither yes nor no. Write yes, or leave the cell empty.")
    return word in _YES


def unit_size(table: Table, key: str, column: int, *, is_in_mm: bool) -> float:
    """The size of a column's unit in the case's. A table in other lengths than mm must state it."""
    (usual, sizes), heading = UNITS[key], table.headings[column]
    last_word = re.split(r"[\s_,]", heading)[-1]
    is_unit_word = _bare(last_word) in sizes or ("/" in last_word and heading != last_word)
    units = table.own_units(column, split_remark(heading)[1] or (last_word if is_unit_word else ""))
    stated = {sizes.get(_bare(unit)) for unit in units} or {1.0 if is_in_mm else None}
    if len(stated) > 1 or (size := stated.pop()) is None:
        fault = f"{shown(units[0])} is no known unit for it" if units else "its unit is not stated"
        raise InputError(f"{table.place(column=column)}: {fault}. Give it in {usual}, and write [{usual}].")
    return size


def _bare(unit: str) -> str:
    return re.sub(r"[\s·*.\[\]()]", "", fold(unit))
