"""The arithmetic of decks' parameters and workbooks' formulas: from the syntax tree, never run as code."""

import ast
import math
import operator
import warnings
from collections.abc import Callable
from typing import Any

_LARGEST = 1e50

_SIGNS: dict[type, Callable[[Any], Any]] = {ast.UAdd: operator.pos, ast.USub: operator.neg}
_FUNCTIONS: dict[str, Callable[..., Any]] = {"abs": abs, "sqrt": math.sqrt, "min": min, "max": max}


def _divide(a: float, b: float) -> float:
    if isinstance(a, int) and isinstance(b, int) and a % b:
        raise ValueError("solvers and their versions differ on whether this is rounded")
    return a // b if isinstance(a, int) and isinstance(b, int) else a / b


_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: _divide,
    ast.Pow: math.pow,
}


def calculate(
    expression: str, value_of: Callable[[str], float | str | None], *, integers: bool = True
) -> float | str | None:
    """The value of a number, a quoted text or a formula of named values; None for anything else.

    With `integers`, whole numbers are a type of their own, and 3/2 has no value.
    """

    def number(node: ast.expr) -> float:
        result = value(node)
        if not isinstance(result, int | float) or not abs(result) < _LARGEST:
            raise ValueError(result)
        return result if integers else float(result)

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(constant):
                return constant
            case ast.Name(name):
                return value_of(name)
            case ast.UnaryOp(sign, operand):
                return _SIGNS[type(sign)](number(operand))
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](number(left), number(right))
            case ast.Call(ast.Name(name), arguments, []):
                return _FUNCTIONS[name](*map(number, arguments))
        raise ValueError(node)

    if len(expression) > 500:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(expression.strip(), mode="eval").body
        return text if isinstance(text := value(tree), str) else number(tree)
    except (SyntaxError, ValueError, LookupError, ArithmeticError, TypeError, RecursionError, MemoryError):
        return None
