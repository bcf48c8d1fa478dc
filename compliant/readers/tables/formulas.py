"""Values of the simple formulas that a program wrote into a workbook and no spreadsheet has calculated."""

import re
from collections.abc import Callable, Mapping

from compliant.readers import arithmetic
from compliant.readers.tables.cells import Exact, Fault, shown, tidy

Address = tuple[int, int]  # the row's number, the column's index

_ADDRESS = re.compile(r"([A-Z]{1,3})([1-9]\d{0,6})", re.ASCII)
_ARITHMETIC = re.compile(r"[-+*/().$ A-Z0-9]{1,200}")
_TEXT = re.compile(r'"([^"]*)"')


def address(reference: str) -> Address:
    """The row and the column of a cell's reference: (7, 1) for "B7"."""
    match = _ADDRESS.fullmatch(reference)
    if not match:
        raise ValueError(f"{shown(reference)} is not the address of a cell")
    column = 0
    for letter in match[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]), column - 1


def exact(value: float) -> Exact:
    """The number to the 15 digits that a spreadsheet shows."""
    return Exact(f"{value:.15g}")


def calculate(formulas: Mapping[Address, str], stored: Callable[[Address], str]) -> dict[Address, str]:
    """Each formula's value if it uses only numbers, cells of its sheet and + - * /; otherwise a Fault."""
    results: dict[Address, str] = {}

    def cell(at: Address) -> str:
        if at not in formulas:
            return stored(at)
        if at not in results:
            formula = formulas[at]
            # Set first, so that a circular reference meets it.
            results[at] = Fault(
                f"the formula {shown('=' + formula)} has no saved value. "
                "Open the workbook in a spreadsheet program and save it."
            )
            try:
                results[at] = value(formula)
            except (RecursionError, ValueError):
                return results[at]
        return results[at]

    def value(formula: str) -> str:
        if text := _TEXT.fullmatch(formula):
            return tidy(text[1])
        if not _ARITHMETIC.fullmatch(formula) or "**" in formula:
            raise ValueError(formula)
        plain = formula.replace("$", "").strip()
        if _ADDRESS.fullmatch(name := plain.strip("() ")):
            return cell(address(name))
        result = arithmetic.calculate(plain, number, integers=False)
        if not isinstance(result, float):
            raise ValueError(formula)
        return exact(result)

    def number(name: str) -> float | None:
        return float(content) if isinstance(content := cell(address(name)), Exact) else None

    return {at: cell(at) for at in formulas}
