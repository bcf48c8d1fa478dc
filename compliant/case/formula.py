"""Parses a formula against a whitelist. Nothing that a user writes is ever run as Python."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from compliant.errors import InputError, suggestion

MOST_CHARACTERS = 20_000
MOST_DEPTH = 50

ONE_ARGUMENT = (
    *("abs", "sqrt", "exp", "log", "log10", "degrees", "radians"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
)
TWO_ARGUMENTS = ("atan2", "pow")
MANY_ARGUMENTS = ("min", "max", "hypot", "sum", "mean")
_ALIASES = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "average": "mean"}
_SIGNS = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "÷": "/"}
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<word>[^\W\d]\w*)"""
    r"""|(?P<quoted>`[^`]+`|'[^']+'|"[^"]+")|(?P<sign>\*\*|\S))"""
)


class Name(NamedTuple):
    name: str


# In postfix order: a float is a number, a Name is looked up, and a string is an operation.
Formula = tuple[float | Name | str, ...]


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


@lru_cache(maxsize=4096)
def parse(text: str) -> Formula:
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"the formula has {len(text):,} characters; the limit is {MOST_CHARACTERS:,}. Split it into "
            "measures."
        )
    parser = _Parser(text)
    steps = tuple(parser.sum(0))
    parser.expect("", "an operator such as + or *")
    return steps


def names_in(formula: Formula) -> list[str]:
    return list(dict.fromkeys(step.name for step in formula if isinstance(step, Name)))


def folded(function: str, arguments: list[Formula]) -> Formula:
    """A call of one of the functions in MANY_ARGUMENTS, as a chain of operations on two arguments."""
    operation = "+" if function in ("sum", "mean") else function
    steps = [*arguments[0], *(step for argument in arguments[1:] for step in (*argument, operation))]
    return (*steps, float(len(arguments)), "/") if function == "mean" else tuple(steps)


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0
        self._tokens = [
            _Token(kind, _SIGNS.get(match[kind], match[kind]), match.start(kind))
            for match in _TOKEN.finditer(text.rstrip())
            if (kind := str(match.lastgroup))
        ]
        self._tokens.append(_Token("sign", "", len(text)))
        self._take("=")  # as a spreadsheet starts a formula

    def sum(self, depth: int) -> Iterator[float | Name | str]:
        yield from self._product(depth)
        while sign := self._take("+", "-"):
            yield from (*self._product(depth), sign)

    def expect(self, sign: str, wanted: str) -> None:
        if self._tokens[self._at][:2] != ("sign", sign):
            raise self._unexpected(wanted)
        self._at += 1

    def _product(self, depth: int) -> Iterator[float | Name | str]:
        yield from self._signed(depth)
        while sign := self._take("*", "/"):
            yield from (*self._signed(depth), sign)

    def _signed(self, depth: int) -> Iterator[float | Name | str]:
        if depth > MOST_DEPTH:
            raise InputError(f"the formula is nested over {MOST_DEPTH} deep. Split it into measures.")
        if sign := self._take("+", "-"):
            yield from (*self._signed(depth + 1), *(["negate"] if sign == "-" else []))
            return
        yield from self._value(depth)
        if self._take("^"):
            yield from (*self._signed(depth + 1), "pow")

    def _value(self, depth: int) -> Iterator[float | Name | str]:
        kind, text, _ = self._tokens[self._at]
        if self._take("("):
            yield from self.sum(depth + 1)
            self.expect(")", "a closing bracket")
            return
        if kind == "sign" or (kind == "number" and not math.isfinite(float(text))):
            raise self._unexpected("a name, a finite number or a bracket")
        self._at += 1
        if kind == "word" and self._take("("):
            yield from self._call(text, depth + 1)
        else:
            yield float(text) if kind == "number" else Name(text if kind == "word" else text[1:-1])

    def _call(self, word: str, depth: int) -> Formula:
        function = _ALIASES.get(word.lower(), word.lower())
        known = (*ONE_ARGUMENT, *TWO_ARGUMENTS, *MANY_ARGUMENTS)
        if function not in known:
            raise InputError(
                f'the formula calls "{word[:60]}", which is no known function. {suggestion(word, known)}'
            )
        arguments = [tuple(self.sum(depth))]
        while self._take(","):
            arguments.append(tuple(self.sum(depth)))
        self.expect(")", "a comma or a closing bracket")
        wanted = 1 if function in ONE_ARGUMENT else 2
        if len(arguments) < wanted or (len(arguments) > wanted and function not in MANY_ARGUMENTS):
            more = " or more" if function in MANY_ARGUMENTS else ""
            raise InputError(
                f"{function}() takes {wanted}{more}, and the formula "
                f"gives it {len(arguments)}. Separate arguments with commas, and write decimals with a "
                "point."
            )
        if function in MANY_ARGUMENTS:
            return folded(function, arguments)
        return (*(step for argument in arguments for step in argument), function)

    def _take(self, *signs: str) -> str | None:
        kind, text, _ = self._tokens[self._at]
        if kind != "sign" or text not in signs:
            return None
        self._at += 1
        return text

    def _unexpected(self, wanted: str) -> InputError:
        _, text, column = self._tokens[self._at]
        seen = f'has "{text[:40]}"' if text else "ends"
        before = " ".join(self._text[max(column - 30, 0) : column].split())
        cure = "Write decimals with a point." if text == "," else f"Put {wanted} there."
        return InputError(f'the formula {seen} at character {column + 1}, after "{before}". {cure}')
