"""Dimensional variation of assemblies of flexible sheet metal.

    case = compliant.load("wheel-housing.toml")
    results = compliant.simulate(case.updated({"parts.arch.thickness": 0.9}), samples=100_000, seed=1)
    results.table("measures")

The names in `__all__` are the Python API; docs/reference/python.md describes them. All else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from compliant.errors import InputError

if TYPE_CHECKING:
    from compliant.api.questions import (
        allocate,
        calibrate,
        check,
        compare,
        covariance,
        diagnose,
        optimize_locators,
        optimize_measures,
        optimize_sequence,
        verify,
    )
    from compliant.api.results import Results
    from compliant.api.running import exact_moments, simulate
    from compliant.api.saving import save
    from compliant.api.stored import open_results
    from compliant.case.load import Case, load
    from compliant.design.verification import stiffness
    from compliant.stages import forget

__all__ = [
    "Case",
    "InputError",
    "Results",
    "allocate",
    "calibrate",
    "check",
    "compare",
    "covariance",
    "diagnose",
    "exact_moments",
    "forget",
    "load",
    "open_results",
    "optimize_locators",
    "optimize_measures",
    "optimize_sequence",
    "save",
    "simulate",
    "stiffness",
    "verify",
]

# Imported on first use, so that the command starts without NumPy and Numba.
_HOMES = dict.fromkeys(__all__, "api.questions") | {
    "Case": "case.load",
    "Results": "api.results",
    "exact_moments": "api.running",
    "forget": "stages",
    "load": "case.load",
    "open_results": "api.stored",
    "save": "api.saving",
    "simulate": "api.running",
    "stiffness": "design.verification",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'compliant' has no attribute {name!r}")
    return getattr(import_module(f"compliant.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
