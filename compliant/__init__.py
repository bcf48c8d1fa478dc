"""Dimensional variation of assemblies of flexible sheet metal.

    results = compliant.simulate(compliant.load("wheel-housing.toml"), samples=100_000, seed=1)
    results.measures["M1-y"].std

The names in `__all__` are the Python API; docs/python.md describes them. All else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from compliant.errors import InputError

if TYPE_CHECKING:
    from compliant.case.load import Case, load
    from compliant.design.verification import stiffness
    from compliant.report import save
    from compliant.results.types import Results
    from compliant.simulation import simulate

__all__ = ["Case", "InputError", "Results", "load", "save", "simulate", "stiffness"]

# Imported on first use, so that the command starts without NumPy and Numba.
_HOMES = {
    "Case": "case.load",
    "Results": "results.types",
    "load": "case.load",
    "save": "report",
    "simulate": "simulation",
    "stiffness": "design.verification",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'compliant' has no attribute {name!r}")
    return getattr(import_module(f"compliant.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
